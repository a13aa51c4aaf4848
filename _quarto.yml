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
          - guides/02_equivalents.ipynb
          - guides/03_files.ipynb
          - guides/04_large_data.ipynb
          - guides/05_illinois.ipynb
          - guides/06_sweden.ipynb
          - guides/07_level_jump.ipynb
      - section: The method, step by step
        contents:
          - method/00_design.ipynb
          - method/01_bias.ipynb
          - method/02_duality.ipynb
          - method/03_discretization.ipynb
          - method/04_variance.ipynb
          - method/05_intervals.ipynb
          - method/06_curvature.ipynb
          - method/07_solver.ipynb
          - method/08_frontier.ipynb
          - method/09_fuzzy.ipynb
          - method/10_shape.ipynb
          - method/11_slopes.ipynb
          - method/12_clusters.ipynb
          - method/13_covariates.ipynb
          - method/14_bandwidth.ipynb
          - method/15_plausibility.ipynb
          - method/16_skewness.ipynb
      - section: Evidence
        contents:
          - study/02_monte_carlo.ipynb
          - study/04_results.ipynb
          - study/03_scenarios.ipynb
          - study/05_coverage.ipynb
          - study/06_figures.ipynb
          - study/07_benefits.ipynb
          - study/08_benchmark.ipynb
          - study/09_command.ipynb
      - section: API reference
        contents:
          - 99_package.ipynb
          - analysis/09_rkd.ipynb
          - analysis/07_results.ipynb
          - analysis/10_sensitivity.ipynb
          - analysis/11_planning.ipynb
          - analysis/12_validity.ipynb
          - analysis/13_tables.ipynb
          - study/01_comparison.ipynb
          - interface/05_explorer.ipynb
          - interface/03_files.ipynb
          - interface/04_command.ipynb
          - interface/02_datasets.ipynb
          - section: Internals
            contents:
              - analysis/00_inputs.ipynb
              - analysis/01_options.ipynb
              - analysis/02_sample.ipynb
              - analysis/03_window.ipynb
              - analysis/04_model.ipynb
              - analysis/05_sketch.ipynb
              - analysis/06_summary.ipynb
              - analysis/08_assembly.ipynb
              - interface/00_style.ipynb
              - interface/01_plots.ipynb
              - interface/03a_numbers.ipynb
              - interface/03b_layout.ipynb
              - interface/04b_canvas.ipynb
              - interface/06_app.ipynb
              - interface/07_lessons.ipynb
              - study/00_runner.ipynb
      - section: About
        contents:
          - about/00_departures.ipynb
          - about/01_limits.ipynb
          - about/02_notation.ipynb
          - about/03_references.ipynb
          - about/04_contributing.ipynb
