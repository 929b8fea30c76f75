"""One module for each kind of output, imported only when it is asked for."""

EXPORTERS = {
    "csv": ("data", "to_csv"),
    "json": ("data", "to_json"),
    "md": ("markdown", "to_markdown"),
    "tex": ("latex", "to_latex"),
    "xlsx": ("excel", "to_excel"),
    "png": ("picture", "to_png"),
    "svg": ("picture", "to_svg"),
    "html": ("html", "to_html"),
}

DOCUMENT_EXPORTERS = {
    "csv": ("data", "to_csv"),
    "json": ("data", "to_json"),
    "xlsx": ("excel", "document_to_excel"),
    "png": ("drawing", "document_to_png"),
    "svg": ("drawing", "document_to_svg"),
    "html": ("html", "document_to_html"),
}

WORK_LIST_EXPORTERS = {
    "csv": ("work_list", "to_csv"),
    "xlsx": ("work_list", "to_excel"),
    "json": ("data", "to_json"),
    "html": ("html", "document_to_html"),
}
