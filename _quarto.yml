project:
  type: website
  output-dir: _site

format:
  html:
    theme: cosmo
    toc: true
    css: styles.css

website:
  title: voucher_welfare
  search: true
  page-navigation: true
  sidebar:
    style: floating
    contents:
      - index.ipynb
      - section: The method
        contents:
          - model/00_checks.ipynb
          - model/01_experiment.ipynb
          - model/02_policies.ipynb
          - model/03_people.ipynb
          - model/04_parameters.ipynb
          - solve/00_solvers.ipynb
          - solve/01_programs.ipynb
          - solve/02_mixture.ipynb
          - solve/03_curves.ipynb
          - solve/04_choosers.ipynb
          - solve/05_generation.ipynb
          - solve/06_matrices.ipynb
          - solve/07_projection.ipynb
          - solve/08_results.ipynb
          - solve/09_bounds.ipynb
          - specs/00_specification.ipynb
          - specs/01_partition.ipynb
          - specs/02_nonparametric.ipynb
          - specs/03_full_program.ipynb
          - specs/04_polynomials.ipynb
          - specs/05_separable.ipynb
          - specs/06_own_price.ipynb
          - specs/07_nonseparable.ipynb
          - data/00_dc_osp.ipynb
          - guide/03_thornton.ipynb
          - inference/00_parallel.ipynb
          - reference/00_interface.ipynb
          - reference/03_speed.ipynb
          - reference/99_package.ipynb
          - report/00_style.ipynb
          - report/08_demo.ipynb
          - report/09_cli.ipynb
