py.extension_module('__init__', '__init__.pyx', subdir: 'cqnam_core/lockstep', kwargs: extension)
