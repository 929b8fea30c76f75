"""Users' text as LaTeX that pdfLaTeX sets as it was typed."""

# ruff: noqa: RUF001

import re
import unicodedata


def _pairs(listed: str) -> dict[str, str]:
    return {word[0]: word[1:] for word in listed.split()}


def _greek() -> dict[str, str]:
    """LaTeX has no command for a letter that looks like a Latin one."""
    small = (
        r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi "
        r"\rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega"
    )
    capital = (
        r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P - \Sigma T \Upsilon \Phi X \Psi \Omega"
    )
    return {chr(0x3B1 + at): name for at, name in enumerate(small.split())} | {
        chr(0x391 + at): rf"\mathrm{{{name}}}" if len(name) == 1 else name
        for at, name in enumerate(capital.split())
        if name != "-"
    }


_SIGNS = _pairs(
    r"≥\geq ≤\leq ⩾\geq ⩽\leq ≧\geq ≦\leq ≠\neq ≈\approx ≃\simeq ≅\cong ≡\equiv ∼\sim ∝\propto ≪\ll ≫\gg "
    r"−- ∓\mp ∗\ast ⋅\cdot ∙\cdot ∘\circ √\surd ∞\infty ∂\partial ∇\nabla ∆\Delta ∑\Sigma ∏\Pi ∫\int ∈\in "
    r"∉\notin ⊂\subset ⊆\subseteq ∩\cap ∪\cup ∧\wedge ∨\vee ∅\emptyset ⌀\oslash ∀\forall ∃\exists ⊥\perp "
    r"∥\parallel ∠\angle ↔\leftrightarrow ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow ↗\nearrow ↘\searrow "
    r"′{}^\prime ″{}^{\prime\prime} ℓ\ell ϵ\epsilon ϑ\vartheta ϕ\phi ϱ\varrho"
)
_SUPERSCRIPTS, _SUBSCRIPTS = "⁰⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉₊₋"
_MATHEMATICS = (
    _greek()
    | _SIGNS
    | {sign: f"{{}}^{plain}" for sign, plain in zip(_SUPERSCRIPTS, "0456789+-n", strict=True)}
    | {sign: f"{{}}_{plain}" for sign, plain in zip(_SUBSCRIPTS, "0123456789+-", strict=True)}
)
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {sign: rf"\ensuremath{{{command}}}" for sign, command in _MATHEMATICS.items()}
)
_BLANK = re.compile(r"[\s\x00-\x1f\x7f-\x9f\u200b]")
# All but what LaTeX declares for the encodings T1 and TS1.
_UNKNOWN = re.compile(
    r"[^\n -~¡-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žƒǍ-ǔȘ-țẞ\u2010-\u2016\u2018-\u201a“-„†-•…‰\u2039\u203a€℃№™←-↓]"
)


def escape(text: str) -> str:
    return _BLANK.sub(" ", unicodedata.normalize("NFC", text)).translate(_ESCAPES)


def unknown_characters(document: str) -> list[str]:
    """Those at which pdfLaTeX stops."""
    return list(dict.fromkeys(_UNKNOWN.findall(document)))
