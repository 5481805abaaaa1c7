package = 'cqnam_core/finish'
modules = [
  'centre',
  'finish',
  'frame',
  'hessian',
  'krylov',
  'regular_fit',
  'sounder',
  'spectrum',
  'split',
  'symmetry',
  'valley',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', subdir: package)
