"""One module or package for each page. Importing it registers its callbacks."""
