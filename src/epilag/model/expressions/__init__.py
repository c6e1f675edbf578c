"""From the text of an expression to SymPy, and on to NumPy.

1. `symbols`: how parameters, past values and means appear in SymPy. Every other layer uses these.
2. `grammar`: text to a syntax tree. `names` says what a name is, and `mistakes` what to say of common mistakes.
3. `scope`: a tree to a SymPy expression, with the guarded operations of `arithmetic`.
4. `evaluate`: a SymPy expression as a function on arrays.
"""
