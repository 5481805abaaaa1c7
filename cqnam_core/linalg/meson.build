package = 'cqnam_core/linalg'
modules = [
  'arena',
  'arrays',
  'blas',
  'cholesky',
  'eigen',
  'lu',
  'qr',
  'sphere',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', 'random.pxd', 'vector.pxd', subdir: package)
