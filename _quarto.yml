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
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Start here
        contents:
          - 01_start/01_what_bounds_mean.ipynb
          - 01_start/02_tour.ipynb
          - 01_start/03_by_hand.ipynb
      - section: The model
        contents:
          - 02_model/01_choice.ipynb
          - 02_model/02_people.ipynb
          - 02_model/03_parameters.ipynb
          - 02_model/04_identified_set.ipynb
          - 02_model/05_other_prices.ipynb
          - 02_model/06_partly_known.ipynb
          - 02_model/07_tuition_share.ipynb
          - 02_model/08_adjustments.ipynb
      - section: Specifications
        contents:
          - 03_specs/01_specification.ipynb
          - 03_specs/02_partition.ipynb
          - 03_specs/03_full_program.ipynb
          - 03_specs/04_nonparametric.ipynb
          - 03_specs/05_polynomials.ipynb
          - 03_specs/06_separable.ipynb
          - 03_specs/07_own_price.ipynb
          - 03_specs/08_nonseparable.ipynb
          - 03_specs/09_every_price.ipynb
          - 03_specs/10_any_shape.ipynb
          - 03_specs/11_no_income_effects.ipynb
          - 03_specs/12_your_own.ipynb
          - 03_specs/13_names.ipynb
      - section: Inference
        contents:
          - 04_inference/01_test.ipynb
          - 04_inference/02_intervals.ipynb
          - 04_inference/03_likelihood.ipynb
          - 04_inference/04_bootstrap.ipynb
          - 04_inference/05_coverage.ipynb
          - 04_inference/06_subsamples.ipynb
          - 04_inference/07_search.ipynb
          - 04_inference/08_draws.ipynb
          - 04_inference/09_newton.ipynb
          - 04_inference/10_design_effects.ipynb
          - 04_inference/11_small_arms.ipynb
          - 04_inference/12_ratio_test.ipynb
          - 04_inference/13_protocol.ipynb
          - 04_inference/14_resamples.ipynb
          - 04_inference/15_methods.ipynb
      - section: The paper reproduced
        contents:
          - 05_paper/01_reconstruction.ipynb
          - 05_paper/02_enrolment.ipynb
          - 05_paper/03_table_2.ipynb
          - 05_paper/04_other_vouchers.ipynb
          - 05_paper/05_other_costs.ipynb
      - section: Decisions
        contents:
          - 06_decisions/01_spec_table.ipynb
          - 06_decisions/02_sweeps.ipynb
          - 06_decisions/03_attaining_demand.ipynb
          - 06_decisions/04_joint.ipynb
          - 06_decisions/05_mvpf.ipynb
          - 06_decisions/06_break_even.ipynb
          - 06_decisions/07_break_even_missing.ipynb
          - 06_decisions/08_best_amount.ipynb
          - 06_decisions/09_who_gains.ipynb
          - 06_decisions/10_strata.ipynb
          - 06_decisions/11_groups.ipynb
          - 06_decisions/12_next_arm.ipynb
          - 06_decisions/13_sample_size.ipynb
          - 06_decisions/14_logit.ipynb
      - section: Your own data
        contents:
          - 07_guide/01_files_to_report.ipynb
          - 07_guide/02_paces.ipynb
          - 07_guide/03_one_good.ipynb
          - 07_guide/04_thornton.ipynb
          - 07_guide/05_workers.ipynb
      - section: When schools respond
        contents:
          - 08_competition/01_overview.ipynb
          - 08_competition/02_demand.ipynb
          - 08_competition/03_supply.ipynb
          - 08_competition/04_equilibrium.ipynb
          - 08_competition/05_checks.ipynb
          - 08_competition/06_counterfactuals.ipynb
          - 08_competition/07_chile.ipynb
          - 08_competition/08_lottery.ipynb
          - 08_competition/09_quality.ipynb
          - 08_competition/10_preferences.ipynb
          - 08_competition/11_costs.ipynb
          - 08_competition/12_markets.ipynb
          - 08_competition/13_cautions.ipynb
          - 08_competition/14_towns.ipynb
          - 08_competition/15_simulation.ipynb
          - 08_competition/16_sensitivity.ipynb
      - section: When classmates change
        contents:
          - 09_peers/01_overview.ipynb
          - 09_peers/02_real_data.ipynb
          - 09_peers/03_formula.ipynb
          - 09_peers/04_basic.ipynb
          - 09_peers/05_regressions.ipynb
          - 09_peers/06_bootstrap.ipynb
          - 09_peers/07_districts.ipynb
          - 09_peers/08_choice.ipynb
          - 09_peers/09_unobservables.ipynb
          - 09_peers/10_accuracy.ipynb
          - 09_peers/11_estimation.ipynb
          - 09_peers/12_results.ipynb
          - 09_peers/13_sample.ipynb
          - 09_peers/14_simulation.ipynb
      - section: When teachers move
        contents:
          - 10_teachers/01_overview.ipynb
          - 10_teachers/02_graduates.ipynb
          - 10_teachers/03_households.ipynb
          - 10_teachers/04_revenue.ipynb
          - 10_teachers/05_sorting.ipynb
          - 10_teachers/06_profit.ipynb
          - 10_teachers/07_equilibrium.ipynb
          - 10_teachers/08_reforms.ipynb
          - 10_teachers/09_samples.ipynb
          - 10_teachers/10_moments.ipynb
          - 10_teachers/11_estimation.ipynb
          - 10_teachers/12_costs.ipynb
          - 10_teachers/13_coverage.ipynb
          - 10_teachers/14_markets.ipynb
          - 10_teachers/15_parameters.ipynb
          - 10_teachers/16_scaling_up.ipynb
      - section: Computation
        contents:
          - 11_solve/01_bounds.ipynb
          - 11_solve/02_results.ipynb
          - 11_solve/03_ranges.ipynb
          - 11_solve/04_solvers.ipynb
          - 11_solve/05_programs.ipynb
          - 11_solve/06_fitting.ipynb
          - 11_solve/07_mixture.ipynb
          - 11_solve/08_curves.ipynb
          - 11_solve/09_more_curves.ipynb
          - 11_solve/10_choosers.ipynb
          - 11_solve/11_generation.ipynb
          - 11_solve/12_matrices.ipynb
          - 11_solve/13_cells.ipynb
          - 11_solve/14_reduction.ipynb
          - 11_solve/15_reduced.ipynb
          - 11_solve/16_known_shares.ipynb
          - 11_solve/17_chain.ipynb
          - 11_solve/18_forms.ipynb
          - 11_solve/19_projection.ipynb
          - 11_solve/20_projection_more.ipynb
          - 11_solve/21_two_demands.ipynb
          - 11_solve/22_stacked.ipynb
      - section: Reference
        contents:
          - 12_reference/01_interface.ipynb
          - section: Functions and classes
            contents:
              - 12_reference/02_interface/01_experiments.ipynb
              - 12_reference/02_interface/02_bounds.ipynb
              - 12_reference/02_interface/03_decisions.ipynb
              - 12_reference/02_interface/04_output.ipynb
              - 12_reference/02_interface/05_competition.ipynb
              - 12_reference/02_interface/06_peers.ipynb
              - 12_reference/02_interface/07_teachers.ipynb
          - 12_reference/03_file_formats.ipynb
          - 12_reference/04_command_line.ipynb
          - 12_reference/05_speed.ipynb
          - 12_reference/06_limits.ipynb
          - 12_reference/07_departures.ipynb
          - 12_reference/08_notation.ipynb
          - 12_reference/09_glossary.ipynb
          - 12_reference/10_bibliography.ipynb
          - 12_reference/11_developing.ipynb
      - section: Internals
        contents:
          - section: Support
            contents:
              - 13_internals/01_support/01_checks.ipynb
              - 13_internals/01_support/02_parallel.ipynb
              - 13_internals/01_support/03_style.ipynb
              - 13_internals/01_support/04_display.ipynb
              - 13_internals/01_support/05_labels.ipynb
              - 13_internals/01_support/06_records.ipynb
              - 13_internals/01_support/07_experiment.ipynb
              - 13_internals/01_support/08_policies.ipynb
              - 13_internals/01_support/09_functionals.ipynb
              - 13_internals/01_support/10_listed.ipynb
              - 13_internals/01_support/11_questions.ipynb
              - 13_internals/01_support/12_lazy_cvxpy.ipynb
          - section: Reading files
            contents:
              - 13_internals/02_data/01_datasets.ipynb
              - 13_internals/02_data/02_dc_osp.ipynb
              - 13_internals/02_data/03_amounts.ipynb
              - 13_internals/02_data/04_cells.ipynb
              - 13_internals/02_data/05_tables.ipynb
              - 13_internals/02_data/06_words.ipynb
              - 13_internals/02_data/07_rows.ipynb
              - 13_internals/02_data/08_options.ipynb
              - 13_internals/02_data/09_schools.ipynb
              - 13_internals/02_data/10_choices.ipynb
              - 13_internals/02_data/11_goods.ipynb
              - 13_internals/02_data/12_partly_known.ipynb
              - 13_internals/02_data/13_sample.ipynb
              - 13_internals/02_data/14_odds.ipynb
              - 13_internals/02_data/15_frames.ipynb
              - 13_internals/02_data/16_text_files.ipynb
              - 13_internals/02_data/17_workbooks.ipynb
              - 13_internals/02_data/18_typed_files.ipynb
              - 13_internals/02_data/19_reading.ipynb
              - 13_internals/02_data/20_templates.ipynb
          - section: Reports
            contents:
              - 13_internals/03_report/01_words.ipynb
              - 13_internals/03_report/02_findings.ipynb
              - 13_internals/03_report/03_tables.ipynb
              - 13_internals/03_report/04_export.ipynb
              - 13_internals/03_report/05_plots.ipynb
              - 13_internals/03_report/06_demand_curve.ipynb
              - 13_internals/03_report/07_study.ipynb
              - 13_internals/03_report/08_answer.ipynb
              - 13_internals/03_report/09_data_sections.ipynb
              - 13_internals/03_report/10_sections.ipynb
              - 13_internals/03_report/11_page.ipynb
              - 13_internals/03_report/12_flags.ipynb
          - section: The command line
            contents:
              - 13_internals/04_cli/01_main.ipynb
              - 13_internals/04_cli/02_options.ipynb
              - 13_internals/04_cli/03_commands.ipynb
              - 13_internals/04_cli/04_demo.ipynb
          - section: The package
            contents:
              - 13_internals/05_package/01_package.ipynb
              - 13_internals/05_package/02_forwarding.ipynb
