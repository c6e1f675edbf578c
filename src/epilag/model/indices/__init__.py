"""Indices, such as age groups. They are written out first, so no later part knows of them: `S[a]` becomes `S_child`.

1. `members`: the indices with their labels, and the members that a key such as `C[a, b]` stands for.
2. `trees`: one expression for one member, with its subscripts and sums written out.
3. `values`: a value for each member, from a list or a file.
4. `entries`: every entry of the file, written out.
"""
