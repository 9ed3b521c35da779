"""Charts and HTML, shared by the console and the printed documents."""
