from Cython.Build import cythonize
from setuptools import Extension, setup

import cqnam

client = Extension("client", ["client.pyx"], include_dirs=[cqnam.get_include()])
setup(name="client", ext_modules=cythonize([client], include_path=[cqnam.get_include()]))
