# Paths are relative to nbs/, which links to this file.
project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true

website:
  title: "ccrl-dr"
  navbar:
    background: primary
    search: true
    left:
      - text: "Tutorial"
        href: tutorial.ipynb
      - text: "Results"
        href: 53_controllers.ipynb
      - text: "Reference"
        href: reference.ipynb
  page-navigation: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: "Overview"
        href: index.ipynb
      - section: "Using it"
        contents:
          - tutorial.ipynb
          - your_data.ipynb
          - extending.ipynb
          - operating_day.ipynb
          - reference.ipynb
          - development.ipynb
      - section: "Settings"
        contents:
          - 00_checks.ipynb
          - 01_settings.ipynb
          - 02_config.ipynb
          - 03_theme.ipynb
      - section: "Data"
        contents:
          - 04_tables.ipynb
          - 05_clock.ipynb
          - 06_layouts.ipynb
          - 07_hours.ipynb
          - 08_meters.ipynb
          - 09_neighbourhood.ipynb
          - 10_sample.ipynb
          - 11_clusters.ipynb
      - section: "Forecasts"
        contents:
          - 12_lstm.ipynb
          - 13_forecasts.ipynb
      - section: "Homes and simulator"
        contents:
          - 14_hems.ipynb
          - 15_objectives.ipynb
          - 16_simulator.ipynb
          - 17_environment.ipynb
      - section: "Controllers"
        contents:
          - 18_controller.ipynb
          - 19_ddqn.ipynb
          - 20_ddqn_training.ipynb
          - 21_baselines.ipynb
          - 22_search.ipynb
          - 23_planner.ipynb
          - 24_learned.ipynb
          - 25_hindsight.ipynb
          - 26_floor.ipynb
      - section: "Scoring"
        contents:
          - 27_ledger.ipynb
          - 28_metrics.ipynb
          - 29_figures.ipynb
          - 30_report.ipynb
      - section: "Studies"
        contents:
          - 31_folders.ipynb
          - 32_catalogue.ipynb
          - 33_inputs.ipynb
          - 34_models.ipynb
          - 35_result.ipynb
          - 36_study.ipynb
          - 37_jobs.ipynb
          - 38_sweep.ipynb
          - 39_paper_tables.ipynb
          - 40_paper_figures.ipynb
          - 41_reproduce.ipynb
      - section: "Live use"
        contents:
          - 42_evaluate.ipynb
          - 43_operation.ipynb
          - 44_programme.ipynb
      - section: "Commands and benchmarks"
        contents:
          - 45_prepare.ipynb
          - 46_options.ipynb
          - 47_cli.ipynb
          - 48_api.ipynb
          - 49_bench.ipynb
      - section: "Results"
        contents:
          - 50_cases.ipynb
          - 51_paper_results.ipynb
          - 52_differences.ipynb
          - 53_controllers.ipynb
          - 54_elsewhere.ipynb
          - 55_forecast_value.ipynb
          - 56_scale.ipynb
          - 57_lowest_limit.ipynb
          - 58_speed.ipynb
