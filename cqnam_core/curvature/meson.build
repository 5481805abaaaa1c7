# The updates for n <= 4 are quick only if each is inlined with its constant n.
inlining = cc.get_supported_arguments('--param=inline-unit-growth=200')
py.extension_module(
  '__init__',
  '__init__.pyx',
  subdir: 'cqnam_core/curvature',
  kwargs: extension + {'c_args': c_args + inlining},
)
