"""Tables as users have them: delimited text, workbooks and DataFrames."""
