package = 'cqnam_core/objective'
modules = [
  'base',
  'composite',
  'differences',
  'evaluator',
  'function',
  'hessian',
  'inspector',
  'jacobian',
  'meter',
  'noise',
  'squares',
  'stencil',
  'vector_differences',
  'vector_function',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', 'loss.pxd', subdir: package)
