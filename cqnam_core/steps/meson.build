package = 'cqnam_core/steps'
modules = [
  'box',
  'cauchy_box',
  'fourth_order',
  'gauss_newton',
  'line_search',
  'parabolic',
  'subproblem',
  'wolfe',
]

foreach name : modules
  py.extension_module(name, name + '.pyx', subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', 'radam.pxd', subdir: package)
