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
    collapse-level: 2
    contents:
      - section: Start here
        contents:
          - index.ipynb
          - guide/00_what_bounds_mean.ipynb
      - section: The method
        contents:
          - section: The model
            contents:
              - model/00_checks.ipynb
              - model/01_experiment.ipynb
              - model/02_policies.ipynb
              - model/03_people.ipynb
              - model/04_parameters.ipynb
          - section: Specifications
            contents:
              - specs/00_specification.ipynb
              - specs/01_partition.ipynb
              - specs/02_nonparametric.ipynb
              - specs/03_full_program.ipynb
              - specs/04_polynomials.ipynb
              - specs/05_separable.ipynb
              - specs/06_own_price.ipynb
              - specs/07_nonseparable.ipynb
          - section: Solving
            contents:
              - solve/00_solvers.ipynb
              - solve/01_programs.ipynb
              - solve/02_mixture.ipynb
              - solve/03_curves.ipynb
              - solve/04_more_curves.ipynb
              - solve/05_choosers.ipynb
              - solve/06_generation.ipynb
              - solve/07_matrices.ipynb
              - solve/08_projection.ipynb
              - solve/09_results.ipynb
              - solve/10_bounds.ipynb
          - section: Inference
            contents:
              - model/05_records.ipynb
              - inference/00_parallel.ipynb
              - inference/01_subsamples.ipynb
              - inference/02_test.ipynb
              - inference/03_intervals.ipynb
          - section: Tighter bounds
            contents:
              - specs/08_every_price.ipynb
              - specs/09_any_shape.ipynb
              - specs/10_no_income_effects.ipynb
          - section: Decisions
            contents:
              - model/07_tuition_share.ipynb
              - decisions/00_attaining_demand.ipynb
              - decisions/01_joint.ipynb
              - decisions/02_mvpf.ipynb
              - decisions/03_break_even.ipynb
              - decisions/04_best_amount.ipynb
              - decisions/05_strata.ipynb
              - decisions/06_logit.ipynb
      - section: Your own data
        contents:
          - guide/01_files_to_report.ipynb
          - guide/03_thornton.ipynb
          - guide/02_workers.ipynb
          - model/06_adjustments.ipynb
      - section: The paper reproduced
        contents:
          - data/00_dc_osp.ipynb
          - paper/00_reproduction.ipynb
      - section: Equilibrium models
        contents:
          - section: Schools
            contents:
              - competition/00_overview.ipynb
              - competition/01_markets.ipynb
              - competition/02_towns.ipynb
              - competition/03_demand.ipynb
              - competition/04_supply.ipynb
              - competition/05_equilibrium.ipynb
              - competition/06_checks.ipynb
              - competition/07_simulation.ipynb
              - competition/08_quality.ipynb
              - competition/09_preferences.ipynb
              - competition/10_sensitivity.ipynb
              - competition/11_costs.ipynb
              - competition/12_counterfactuals.ipynb
              - competition/13_lottery.ipynb
          - section: Peers
            contents:
              - peers/00_formula.ipynb
              - peers/01_simulation.ipynb
              - peers/02_sample.ipynb
              - peers/03_regressions.ipynb
              - peers/04_basic.ipynb
              - peers/05_bootstrap.ipynb
              - peers/06_results.ipynb
              - peers/07_estimation.ipynb
              - peers/08_districts.ipynb
              - peers/09_choice.ipynb
              - peers/10_unobservables.ipynb
              - peers/11_accuracy.ipynb
              - peers/12_interface.ipynb
          - section: Teachers
            contents:
              - teachers/00_revenue.ipynb
              - teachers/01_markets.ipynb
              - teachers/02_parameters.ipynb
              - teachers/03_graduates.ipynb
              - teachers/04_households.ipynb
              - teachers/05_sorting.ipynb
              - teachers/06_profit.ipynb
              - teachers/07_first_stage.ipynb
              - teachers/08_reforms.ipynb
              - teachers/09_samples.ipynb
              - teachers/10_moments.ipynb
              - teachers/11_first_step.ipynb
              - teachers/12_second_step.ipynb
              - teachers/13_coverage.ipynb
              - teachers/14_interface.ipynb
      - section: Reference
        contents:
          - reference/00_interface.ipynb
          - reference/01_file_formats.ipynb
          - reference/02_command_line.ipynb
          - reference/03_speed.ipynb
          - reference/04_coverage.ipynb
          - reference/05_limits.ipynb
          - reference/06_departures.ipynb
          - reference/07_developing.ipynb
          - section: How files are read
            contents:
              - data/01_cells.ipynb
              - data/02_tables.ipynb
              - data/03_schools.ipynb
              - data/04_frames.ipynb
              - data/05_text_files.ipynb
              - data/06_reading.ipynb
              - data/07_templates.ipynb
          - section: How reports are made
            contents:
              - report/00_style.ipynb
              - report/01_tables.ipynb
              - report/02_sweeps.ipynb
              - report/03_findings.ipynb
              - report/04_plots.ipynb
              - report/05_export.ipynb
              - report/06_study.ipynb
              - report/07_sections.ipynb
              - report/08_page.ipynb
              - report/09_demo.ipynb
              - report/10_cli.ipynb
              - report/11_commands.ipynb
              - specs/11_names.ipynb
              - reference/99_package.ipynb
