package = 'cqnam_core/curvature'
modules = [
  'base',
  'compact',
  'dense',
  'least_change',
  'secant',
  'subspace',
  'two_loop',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', subdir: package)
