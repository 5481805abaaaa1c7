package = 'cqnam_core/steps'
modules = [
  'box',
  'cauchy_box',
  'fourth_order',
  'gauss_newton',
  'line_search',
  'matrix_free',
  'merit',
  'parabolic',
  'quadratic_program',
  'sqp_model',
  'subproblem',
  'wolfe',
]

sources = []
outputs = []
foreach name : modules
  sources += name + '.pyx'
  outputs += name + '.c'
endforeach
generated = custom_target(input: sources, output: outputs, kwargs: translation)
foreach i : range(modules.length())
  name = modules[i]
  py.extension_module(name, generated[i], subdir: package, kwargs: extension)
  py.install_sources(name + '.pxd', name + '.pyi', subdir: package)
endforeach
py.install_sources('__init__.py', 'radam.pxd', subdir: package)
