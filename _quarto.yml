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
      - index.ipynb
      - section: Start here
        contents:
          - 01_start/01_what_bounds_mean.ipynb
      - section: The model
        contents:
          - 02_model/01_experiment.ipynb
          - 02_model/02_policies.ipynb
          - 02_model/03_people.ipynb
          - 02_model/04_parameters.ipynb
          - 02_model/05_records.ipynb
          - 02_model/06_adjustments.ipynb
          - 02_model/07_tuition_share.ipynb
      - section: Specifications
        contents:
          - 03_specs/01_specification.ipynb
          - 03_specs/02_partition.ipynb
          - 03_specs/03_nonparametric.ipynb
          - 03_specs/04_full_program.ipynb
          - 03_specs/05_polynomials.ipynb
          - 03_specs/06_separable.ipynb
          - 03_specs/07_own_price.ipynb
          - 03_specs/08_nonseparable.ipynb
          - 03_specs/09_every_price.ipynb
          - 03_specs/10_any_shape.ipynb
          - 03_specs/11_no_income_effects.ipynb
          - 03_specs/12_names.ipynb
      - section: Inference
        contents:
          - 04_inference/01_subsamples.ipynb
          - 04_inference/02_test.ipynb
          - 04_inference/03_intervals.ipynb
      - section: The paper reproduced
        contents:
          - 05_paper/01_reproduction.ipynb
      - section: Decisions
        contents:
          - 06_decisions/01_spec_table.ipynb
          - 06_decisions/02_sweeps.ipynb
          - 06_decisions/03_attaining_demand.ipynb
          - 06_decisions/04_joint.ipynb
          - 06_decisions/05_mvpf.ipynb
          - 06_decisions/06_break_even.ipynb
          - 06_decisions/07_best_amount.ipynb
          - 06_decisions/08_strata.ipynb
          - 06_decisions/09_logit.ipynb
      - section: Your own data
        contents:
          - 07_guide/01_files_to_report.ipynb
          - 07_guide/02_thornton.ipynb
          - 07_guide/03_workers.ipynb
      - section: When schools respond
        contents:
          - 08_competition/01_overview.ipynb
          - 08_competition/02_markets.ipynb
          - 08_competition/03_towns.ipynb
          - 08_competition/04_demand.ipynb
          - 08_competition/05_supply.ipynb
          - 08_competition/06_equilibrium.ipynb
          - 08_competition/07_checks.ipynb
          - 08_competition/08_simulation.ipynb
          - 08_competition/09_quality.ipynb
          - 08_competition/10_preferences.ipynb
          - 08_competition/11_sensitivity.ipynb
          - 08_competition/12_costs.ipynb
          - 08_competition/13_counterfactuals.ipynb
          - 08_competition/14_lottery.ipynb
      - section: When classmates change
        contents:
          - 09_peers/01_formula.ipynb
          - 09_peers/02_simulation.ipynb
          - 09_peers/03_sample.ipynb
          - 09_peers/04_regressions.ipynb
          - 09_peers/05_basic.ipynb
          - 09_peers/06_bootstrap.ipynb
          - 09_peers/07_results.ipynb
          - 09_peers/08_estimation.ipynb
          - 09_peers/09_districts.ipynb
          - 09_peers/10_choice.ipynb
          - 09_peers/11_unobservables.ipynb
          - 09_peers/12_accuracy.ipynb
          - 09_peers/13_interface.ipynb
      - section: When teachers move
        contents:
          - 10_teachers/01_revenue.ipynb
          - 10_teachers/02_markets.ipynb
          - 10_teachers/03_parameters.ipynb
          - 10_teachers/04_graduates.ipynb
          - 10_teachers/05_households.ipynb
          - 10_teachers/06_sorting.ipynb
          - 10_teachers/07_profit.ipynb
          - 10_teachers/08_first_stage.ipynb
          - 10_teachers/09_reforms.ipynb
          - 10_teachers/10_samples.ipynb
          - 10_teachers/11_moments.ipynb
          - 10_teachers/12_first_step.ipynb
          - 10_teachers/13_second_step.ipynb
          - 10_teachers/14_coverage.ipynb
          - 10_teachers/15_interface.ipynb
      - section: Computation
        contents:
          - 11_solve/01_solvers.ipynb
          - 11_solve/02_programs.ipynb
          - 11_solve/03_mixture.ipynb
          - 11_solve/04_curves.ipynb
          - 11_solve/05_more_curves.ipynb
          - 11_solve/06_choosers.ipynb
          - 11_solve/07_generation.ipynb
          - 11_solve/08_matrices.ipynb
          - 11_solve/09_projection.ipynb
          - 11_solve/10_results.ipynb
          - 11_solve/11_bounds.ipynb
      - section: Reference
        contents:
          - 12_reference/01_interface.ipynb
          - 12_reference/02_file_formats.ipynb
          - 12_reference/03_command_line.ipynb
          - 12_reference/04_speed.ipynb
          - 12_reference/05_coverage.ipynb
          - 12_reference/06_limits.ipynb
          - 12_reference/07_departures.ipynb
          - 12_reference/08_developing.ipynb
      - section: Internals
        contents:
          - section: Support
            contents:
              - 13_internals/01_support/01_checks.ipynb
              - 13_internals/01_support/02_parallel.ipynb
              - 13_internals/01_support/03_style.ipynb
              - 13_internals/01_support/04_display.ipynb
          - section: Reading files
            contents:
              - 13_internals/02_data/01_dc_osp.ipynb
              - 13_internals/02_data/02_cells.ipynb
              - 13_internals/02_data/03_tables.ipynb
              - 13_internals/02_data/04_schools.ipynb
              - 13_internals/02_data/05_frames.ipynb
              - 13_internals/02_data/06_text_files.ipynb
              - 13_internals/02_data/07_reading.ipynb
              - 13_internals/02_data/08_templates.ipynb
          - section: Reports
            contents:
              - 13_internals/03_report/01_findings.ipynb
              - 13_internals/03_report/02_plots.ipynb
              - 13_internals/03_report/03_export.ipynb
              - 13_internals/03_report/04_study.ipynb
              - 13_internals/03_report/05_sections.ipynb
              - 13_internals/03_report/06_page.ipynb
              - 13_internals/03_report/07_tables.ipynb
              - 13_internals/03_report/08_flags.ipynb
          - section: The command line
            contents:
              - 13_internals/04_cli/01_main.ipynb
              - 13_internals/04_cli/02_commands.ipynb
              - 13_internals/04_cli/03_demo.ipynb
          - section: The package
            contents:
              - 13_internals/05_package/01_package.ipynb
              - 13_internals/05_package/02_forwarding.ipynb
