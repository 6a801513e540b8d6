# Paths are relative to nbs/, which links to this file.
project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    html-math-method: mathml
    grid: {body-width: 1010px, margin-width: 170px, sidebar-width: 250px}

website:
  title: "ccrl-dr"
  navbar:
    background: "#0b3c5d"
    foreground: "#ffffff"
    search: true
    left:
      - text: "Tutorial"
        href: guide/tutorial.ipynb
      - text: "The method"
        href: 01_data.ipynb
      - text: "Run a programme"
        href: guide/operating_day.ipynb
      - text: "Findings"
        href: findings/controllers.ipynb
      - text: "Reference"
        href: guide/reference.ipynb
  page-navigation: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: "Overview"
        href: index.ipynb
      - text: "Tutorial"
        href: guide/tutorial.ipynb
      - section: "The method"
        contents:
          - 01_data.ipynb
          - 02_lstm.ipynb
          - 03_forecasts.ipynb
          - 04_hems.ipynb
          - 05_reward.ipynb
          - 06_simulator.ipynb
          - 07_environment.ipynb
          - 08_controller.ipynb
          - 09_ddqn.ipynb
          - 10_eblr.ipynb
          - 11_metrics.ipynb
          - 12_results.ipynb
      - section: "Guides"
        contents:
          - guide/your_data.ipynb
          - guide/extending.ipynb
          - guide/operating_day.ipynb
          - guide/development.ipynb
      - section: "Findings"
        contents:
          - findings/differences.ipynb
          - findings/controllers.ipynb
          - findings/forecast_value.ipynb
          - findings/scale.ipynb
          - findings/one_meter.ipynb
          - findings/real_events.ipynb
          - findings/day_ahead.ipynb
          - findings/field.ipynb
          - findings/speed.ipynb
      - text: "Reference"
        href: guide/reference.ipynb
      - section: "Internals"
        contents:
          - section: "core"
            contents:
              - core/01_errors.ipynb
              - core/02_checks.ipynb
              - core/03_settings.ipynb
              - core/04_config.ipynb
              - core/05_arrays.ipynb
              - core/06_networks.ipynb
              - core/07_days.ipynb
              - core/08_theme.ipynb
              - core/09_folders.ipynb
          - section: "readers"
            contents:
              - readers/01_records.ipynb
              - readers/02_tables.ipynb
              - readers/03_numbers.ipynb
              - readers/04_stamps.ipynb
              - readers/05_clock.ipynb
              - readers/06_layouts.ipynb
              - readers/07_rows.ipynb
              - readers/08_hours.ipynb
              - readers/09_meters.ipynb
              - readers/10_offers.ipynb
              - readers/11_sample.ipynb
              - readers/12_downloads.ipynb
              - readers/13_cases.ipynb
              - readers/14_inputs.ipynb
          - section: "estimates"
            contents:
              - estimates/01_clusters.ipynb
              - estimates/02_profiles.ipynb
              - estimates/03_cooling.ipynb
              - estimates/04_linear.ipynb
              - estimates/05_baselines.ipynb
              - estimates/06_record.ipynb
              - estimates/07_effects.ipynb
              - estimates/08_response.ipynb
              - estimates/09_outlook.ipynb
          - section: "control"
            contents:
              - control/01_search.ipynb
              - control/02_planner.ipynb
              - control/03_learned.ipynb
              - control/04_hindsight.ipynb
              - control/05_floor.ipynb
              - control/06_adaptive.ipynb
              - control/07_tuned.ipynb
              - control/08_factored.ipynb
              - control/09_catalogue.ipynb
          - section: "study"
            contents:
              - study/01_storage.ipynb
              - study/02_figures.ipynb
              - study/03_report.ipynb
              - study/04_models.ipynb
              - study/05_result.ipynb
              - study/06_running.ipynb
              - study/07_preparation.ipynb
              - study/08_jobs.ipynb
              - study/09_sweeps.ipynb
              - study/10_paper_tables.ipynb
              - study/11_paper_figures.ipynb
              - study/12_reproduction.ipynb
          - section: "programme"
            contents:
              - programme/01_history.ipynb
              - programme/02_payments.ipynb
              - programme/03_statements.ipynb
              - programme/04_settlement.ipynb
              - programme/05_trials.ipynb
              - programme/06_learning.ipynb
              - programme/07_planning.ipynb
              - programme/08_memory.ipynb
              - programme/09_plans.ipynb
              - programme/10_offering.ipynb
              - programme/11_evaluation.ipynb
              - programme/12_saved.ipynb
          - section: "cli"
            contents:
              - cli/01_options.ipynb
              - cli/02_commands.ipynb
              - cli/03_api.ipynb
