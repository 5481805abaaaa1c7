package = 'cqnam_core/solvers'
modules = [
  'base',
  'constrained',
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
  'sqp',
  'stopping',
  'trust_region',
  'two_stage',
  'warm',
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
py.install_sources('__init__.py', subdir: package)
