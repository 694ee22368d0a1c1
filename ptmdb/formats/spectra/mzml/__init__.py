"""mzML and mzMLb.

`layout` finds where a spectrum element states what; `spectrum` and `arrays` say what that means.
A large file has few different layouts, so `blocks` finds each once, and takes the values and peaks
of all other spectra out with `kernels`, on several threads. `reading` keeps them in order, and
gives anything unusual to the XML parser.
"""
