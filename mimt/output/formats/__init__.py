"""One module for each of `--formats`, named for it, with one `mimt.output.base.Writer` in it. No list names them."""
