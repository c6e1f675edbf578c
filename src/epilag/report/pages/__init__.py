"""The HTML pages.

Start with `study`, which puts a report together from `answer/` (the opening sentences) and `tables/`.
`index` is the page over all studies. Both use `markup` to fill in the files in `templates/`.
"""
