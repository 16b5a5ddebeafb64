# The whole toolchain, without root:
#   conda env create -f environment.yml && conda activate ttserve
name: ttserve
channels: [conda-forge, nodefaults]
dependencies:
  # To build
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - eigen
  - libboost-devel
  - libiconv
  - fmt
  - nlohmann_json
  - tbb-devel
  - pugixml
  - cli11
  - nlopt
  - hdf5
  - urdfdom
  - console_bridge
  - assimp
  - ipopt
  # The Python package and the reports
  - python
  - pip
  - nanobind
  - scikit-build-core
  - numpy
  - pandas
  - h5py
  - jinja2
  - matplotlib-base
  - plotly
  - tqdm
  # To test
  - gtest
  - gmock
  - rapidcheck
  - orocos-kdl
  - benchmark
  - pytest
  - scipy
  - mujoco-python
  - pyyaml
