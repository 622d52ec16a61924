# The dependencies of pyproject.toml, for conda. In the environment, run: pip install --no-deps .
name: chemrx
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - antimony==3.3.0
      - filelock==4.7.0
      - jinja2==3.1.6
      - joblib==1.6.0
      - lazy-loader==0.6
      - libroadrunner==2.12.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - petab==0.8.2
      - pint==0.25.3
      - platformdirs==4.16.0
      - pydantic==2.14.4
      - python-libcombine==0.2.20
      - python-libsbml==5.22.0
      - python-libsedml==2.0.34
      - pyyaml==6.0.5
      - scipy==1.17.1
      - six==1.17.0
      - snakemake==9.27.2
      - tellurium==2.2.13.1
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
