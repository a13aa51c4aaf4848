project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    toc: true
    css: styles.css
    html-math-method:
      method: katex
      url: https://cdnjs.cloudflare.com/ajax/libs/KaTeX/0.16.9/

website:
  title: rkd_nb
  description: Optimised, bias-aware confidence intervals for regression kink designs
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - section: Start here
        contents:
          - index.ipynb
          - guides/00_first_study.ipynb
      - section: Guides
        contents:
          - guides/01_choosing_L.ipynb
          - guides/02_panels.ipynb
          - guides/03_differences.ipynb
          - guides/04_files.ipynb
          - guides/05_large_data.ipynb
          - guides/06_equivalents.ipynb
          - guides/07_illinois.ipynb
          - guides/08_sweden.ipynb
          - guides/09_level_jump.ipynb
      - section: The course
        contents:
          - course/00_overview.ipynb
          - course/01_design.ipynb
          - course/02_bias.ipynb
          - course/03_duality.ipynb
          - course/04_discretization.ipynb
          - course/05_intervals.ipynb
          - course/06_fuzzy.ipynb
          - course/07_shape.ipynb
          - course/08_from_data.ipynb
      - section: Reference
        contents:
          - 99_package.ipynb
          - reference/estimation.md
          - reference/results.md
          - reference/checks.md
          - reference/tables.md
          - reference/figures.md
          - reference/data.md
      - section: Evidence
        contents:
          - study/00_results.ipynb
          - study/01_rules.ipynb
          - study/02_coverage.ipynb
          - study/03_faults.ipynb
          - study/04_panels.ipynb
          - study/05_checks.ipynb
          - study/06_figures.ipynb
          - study/07_benefits.ipynb
          - study/08_benchmark.ipynb
          - study/09_command.ipynb
      - section: How the library computes it
        contents:
          - section: The sharp kink
            contents:
              - method/00_design.ipynb
              - method/01_bias.ipynb
              - method/02_polynomial.ipynb
              - method/03_duality.ipynb
              - method/04_proof.ipynb
              - method/05_discretization.ipynb
              - method/06_solver.ipynb
              - method/07_frontier.ipynb
              - method/08_variance.ipynb
              - method/09_intervals.ipynb
              - method/10_bandwidth.ipynb
          - section: Fuzzy designs and restrictions
            contents:
              - method/11_fuzzy.ipynb
              - method/12_scan.ipynb
              - method/13_shape.ipynb
              - method/14_slopes.ipynb
          - section: The bound L
            contents:
              - method/15_curvature.ipynb
              - method/16_bends.ipynb
              - method/17_auto.ipynb
              - method/18_plausibility.ipynb
              - method/19_breakdown.ipynb
              - method/20_permutation.ipynb
          - section: Noise and covariates
            contents:
              - method/21_clusters.ipynb
              - method/22_cluster_tuning.ipynb
              - method/23_covariates.ipynb
              - method/24_skewness.ipynb
              - method/25_diagnostics.ipynb
          - section: Effects, groups and schedules
            contents:
              - method/26_blocks.ipynb
              - method/27_effects.ipynb
              - method/28_block_dual.ipynb
              - method/29_interior.ipynb
              - method/30_block_frontier.ipynb
      - section: Internals
        contents:
          - section: Input
            contents:
              - analysis/00_inputs.ipynb
              - analysis/01_labels.ipynb
              - analysis/02_running.ipynb
              - analysis/03_options.ipynb
              - analysis/04_controls.ipynb
              - analysis/05_sample.ipynb
          - section: Fitting
            contents:
              - analysis/06_window.ipynb
              - analysis/07_model.ipynb
              - analysis/08_tuning.ipynb
              - analysis/09_layout.ipynb
              - analysis/10_joint.ipynb
              - analysis/11_bounds.ipynb
              - analysis/12_block_bounds.ipynb
              - analysis/13_restricted.ipynb
              - analysis/14_level.ipynb
              - analysis/15_doubts.ipynb
          - section: Results
            contents:
              - analysis/16_sketch.ipynb
              - analysis/17_summary.ipynb
              - analysis/18_results.ipynb
              - analysis/19_sharp.ipynb
              - analysis/20_fuzzy_sets.ipynb
              - analysis/21_assembly.ipynb
              - analysis/22_rkd.ipynb
              - analysis/23_difference_results.ipynb
              - analysis/24_difference.ipynb
          - section: Sensitivity and checks
            contents:
              - analysis/25_lower_bound.ipynb
              - analysis/26_sensitivity.ipynb
              - analysis/27_difference_sensitivity.ipynb
              - analysis/28_planning.ipynb
              - analysis/29_density.ipynb
              - analysis/30_validity.ipynb
              - analysis/31_false_cutoffs.ipynb
              - analysis/32_placebo_results.ipynb
              - analysis/33_placebo.ipynb
              - analysis/34_binning.ipynb
          - section: Tables
            contents:
              - analysis/35_tables.ipynb
              - analysis/36_working_tables.ipynb
              - analysis/37_journal.ipynb
              - analysis/38_sheets.ipynb
              - analysis/39_markup.ipynb
              - analysis/40_beside_regressions.ipynb
          - section: Plots
            contents:
              - interface/00_style.ipynb
              - interface/01_panels.ipynb
              - interface/02_plots.ipynb
              - interface/03_bound_plots.ipynb
              - interface/04_check_plots.ipynb
              - interface/05_placebo_plot.ipynb
              - interface/06_difference_plots.ipynb
              - interface/07_kink_plot.ipynb
              - interface/08_document.ipynb
          - section: Files and the command
            contents:
              - interface/09_datasets.ipynb
              - interface/10_files.ipynb
              - interface/11_reading.ipynb
              - interface/12_delimited.ipynb
              - interface/13_layout.ipynb
              - interface/14_numbers.ipynb
              - interface/15_columns.ipynb
              - interface/16_formats.ipynb
              - interface/17_expressions.ipynb
              - interface/18_command.ipynb
              - interface/19_job.ipynb
          - section: Widgets
            contents:
              - interface/20_explorer.ipynb
              - interface/21_canvas.ipynb
              - interface/22_controls.ipynb
              - interface/23_board.ipynb
              - interface/24_finding.ipynb
              - interface/25_view.ipynb
              - interface/26_form.ipynb
              - interface/27_app.ipynb
              - interface/28_server.ipynb
              - interface/29_lessons.ipynb
          - section: Reports and simulations
            contents:
              - study/10_comparison.ipynb
              - study/11_report.ipynb
              - study/12_report_estimate.ipynb
              - study/13_report_checks.ipynb
              - study/14_runner.ipynb
              - study/15_fingerprint.ipynb
              - study/16_monte_carlo.ipynb
              - study/17_scenarios.ipynb
              - study/18_placebo_sets.ipynb
              - study/19_sweep.ipynb
              - study/20_scoring.ipynb
              - study/21_placebo.ipynb
              - study/22_targets.ipynb
      - section: About
        contents:
          - about/00_limits.ipynb
          - about/01_upgrading.ipynb
          - about/02_departures.ipynb
          - about/03_notation.ipynb
          - about/04_references.ipynb
          - about/05_contributing.ipynb
