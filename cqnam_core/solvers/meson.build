package = 'cqnam_core/solvers'
modules = [
  'base',
  'cqnam',
  'descent',
  'examiner',
  'limited_memory',
  'marquardt',
  'monitor',
  'paper',
  'quasi_newton',
  'stopping',
  'two_stage',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', subdir: package)
