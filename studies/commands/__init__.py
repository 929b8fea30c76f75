"""One module for each command. The numerical libraries are imported only once a command runs."""
