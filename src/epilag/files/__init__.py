"""Reading and writing files. Nothing here knows about models.

1. `text`: from bytes to text, in any encoding, and with pasted signs.
2. `document`: YAML as people type it. Each value knows its line.
3. `sheets`: a table of numbers. Its rows come from `delimited` (CSV) or `workbooks` (xlsx). `layout` finds the header
   among them, and `cells` reads the numbers. `labelled` finds numbers by the labels above and beside them.
   `dates` reads a column of dates.
4. `writing`: the one way to write a file whole.
"""
