project(
  'cqnam',
  ['c', 'cython'],
  version: '0.1.0',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
fs = import('fs')

subdir('cqnam_core')
install_subdir('src/cqnam', install_dir: py.get_install_dir())
