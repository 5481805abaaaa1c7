package = 'cqnam_core/solvers'
modules = [
  'base',
  'cqnam',
  'descent',
  'examiner',
  'first_order',
  'least_change',
  'limited_memory',
  'marquardt',
  'monitor',
  'newton',
  'paper',
  'quasi_newton',
  'second_order',
  'stopping',
  'trust_region',
  'two_stage',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', subdir: package)
