"""CSV files and workbooks into named columns. Nothing here knows of portfolios."""
