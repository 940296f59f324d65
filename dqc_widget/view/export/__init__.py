"""Pages, loops, stills and CSV files, and the front end that pages and widgets share."""
