"""From the solver's compiled routines and a model's expressions to machine code. In reading order:

What compiled code may use
    routines    Marks a function as compiled, and gives its address.
    structs     Structs of arrays, and calls by address.
    lanes       Arithmetic on all lanes. The vectors are explicit, as LLVM does not reliably vectorise such short loops.

What a model's generated functions are made of
    functions   A function while it is being written.
    values      Vectors whose operators write instructions.
    elementary  exp, log and the other mathematical functions.

How both become machine code
    machine     Optimises, caches and loads it.
    frontend    Passes a routine through Numba's front end.
    pointers, vectors, transpose    Tell Numba what `structs` and `lanes` mean.

The last four use Numba's internals, so pyproject.toml allows only the Numba release that is tested. They are imported
only when a routine is not in the cache.
"""
