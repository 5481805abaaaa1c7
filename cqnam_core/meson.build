checked = get_option('checked')
directives = {
  'auto_pickle': false,
  'binding': false,
  'boundscheck': checked,
  'cdivision': true,
  'cpow': true,
  'emit_code_comments': false,
  'initializedcheck': checked,
  'optimize.unpack_method_calls': false,  # much code, for calls that are never hot
  'show_performance_hints': not checked,  # or each checked index would get one
  'wraparound': false,
}
cython_args = ['-I', meson.project_source_root()]
foreach name, value : directives
  cython_args += ['-X', name + (value ? '=True' : '=False')]
endforeach

numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)
c_args = [
  '-I' + numpy_include.stdout().strip(),
  '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION',
  '-DCQNAM_CHECKED=' + (checked ? '1' : '0'),
  # No contraction into fused multiply-adds: our own loops then round alike on every CPU.
  cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-plt'),
  # Pairing scalars up makes wide loads, which stall on numbers that were just stored one by one.
  cc.get_supported_arguments('-fno-tree-slp-vectorize'),
  # Only the pragma that marks a vector loop: no threads, and no library.
  cc.get_supported_arguments('-fopenmp-simd'),
]
link_args = []
if checked
  # The kernels index raw pointers, which Cython's own bounds checks do not see.
  link_args = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
  c_args += link_args + ['-O1', '-g1', '-fno-omit-frame-pointer']
endif

extension = {
  'c_args': c_args,
  'cython_args': cython_args,
  'dependencies': cc.find_library('m', required: false),
  'include_directories': include_directories('..'),
  'install': true,
  'link_args': link_args,
}

foreach name : ['__init__', 'bindings', 'embedding']
  py.extension_module(name, name + '.pyx', subdir: 'cqnam_core', kwargs: extension)
  py.install_sources(name + '.pyi', subdir: 'cqnam_core')
endforeach
py.install_sources('__init__.pxd', 'py.typed', subdir: 'cqnam_core')

home = py.get_install_dir() / 'cqnam_core'
# Each folder is one extension: its __init__.pyx includes the other files. The largest come first.
folders = ['objective', 'examine', 'methods', 'steps', 'control', 'curvature', 'linalg', 'lockstep']
foreach folder : folders
  subdir(folder)
  install_subdir(folder, exclude_files: 'meson.build', install_dir: home)
endforeach
