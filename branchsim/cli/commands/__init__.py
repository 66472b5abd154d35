"""One module per command, each with ``COMMAND``. They import the library only when run."""
