"""From a model file to one immutable Model. `load` starts here, and a file passes through the parts in this order.

1. `schema`: the keys that a file may have.
2. `declarations`: the keys read as names, with a study's overrides. `indices/` then writes out their subscripts.
3. `build`: the values read as mathematics, with `expressions/`, `delays/` and `series`. Then it runs `checks/`.
4. `model`: the result, which every other layer reads. `source` writes it back as text.
5. `points`: values of its parameters, which must meet its `conditions`.

`kernels` holds the families of distributed delays, `timed` the forms of data and pulses, and `catalogue/` the models
that come with epilag.

A new key of the file is a field in `schema.ModelFile`, is read in `build._Builder.model`, and is kept as a field of
`model.Model` and in its `digest`. Then regenerate schemas/, and describe the key in docs/model-file.md.
"""
