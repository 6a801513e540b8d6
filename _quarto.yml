# Paths are relative to nbs/, which links to this file.
project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    lightbox: true
    code-overflow: wrap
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
          - findings/houses.ipynb
          - findings/estimates.ipynb
          - findings/events.ipynb
          - findings/speed.ipynb
      - section: "Reference"
        contents:
          - guide/reference.ipynb
          - guide/python.ipynb
          - guide/python_programme.ipynb
          - guide/python_parts.ipynb
          - CHANGELOG.md
      - section: "Internals"
        contents:
          - section: "core"
            contents:
              - core/01_text.ipynb
              - core/02_errors.ipynb
              - core/03_validation.ipynb
              - core/04_settings.ipynb
              - core/05_settings_files.ipynb
              - core/06_arrays.ipynb
              - core/07_networks.ipynb
              - core/08_days.ipynb
              - core/09_theme.ipynb
              - core/10_folders.ipynb
              - core/11_limits.ipynb
              - core/12_money.ipynb
          - section: "readers"
            contents:
              - readers/01_questions.ipynb
              - readers/02_tables.ipynb
              - readers/03_records.ipynb
              - readers/04_files.ipynb
              - readers/05_numbers.ipynb
              - readers/06_stamps.ipynb
              - readers/07_clocks.ipynb
              - readers/08_layouts.ipynb
              - readers/09_recipes.ipynb
              - readers/10_asking.ipynb
              - readers/11_rows.ipynb
              - readers/12_hours.ipynb
              - readers/13_columns.ipynb
              - readers/14_marks.ipynb
              - readers/15_units.ipynb
              - readers/16_times.ipynb
              - readers/17_checks.ipynb
              - readers/18_reading.ipynb
              - readers/19_roster.ipynb
              - readers/20_meters.ipynb
              - readers/21_offers.ipynb
              - readers/22_limits.ipynb
          - section: "sources"
            contents:
              - sources/01_datasets.ipynb
              - sources/02_inputs.ipynb
          - section: "estimates"
            contents:
              - estimates/01_profiles.ipynb
              - estimates/02_cooling.ipynb
              - estimates/03_linear.ipynb
              - estimates/04_baselines.ipynb
              - estimates/05_response.ipynb
              - estimates/06_outlook.ipynb
          - section: "homes"
            contents:
              - homes/01_models.ipynb
              - homes/02_thermostat.ipynb
              - homes/03_field.ipynb
          - section: "control"
            contents:
              - control/01_search.ipynb
              - control/02_tuned.ipynb
              - control/03_references.ipynb
              - control/04_answers.ipynb
              - control/05_learned.ipynb
              - control/06_factored.ipynb
              - control/07_adaptive.ipynb
              - control/08_catalogue.ipynb
          - section: "study"
            contents:
              - study/01_contents.ipynb
              - study/02_formats.ipynb
              - study/03_storage.ipynb
              - study/04_report.ipynb
              - study/05_running.ipynb
              - study/06_jobs.ipynb
              - study/07_sweeps.ipynb
              - study/08_reproduction.ipynb
          - section: "programme"
            contents:
              - programme/01_offer_tables.ipynb
              - programme/02_held.ipynb
              - programme/03_intake.ipynb
              - programme/04_new_files.ipynb
              - programme/05_payments.ipynb
              - programme/06_measurements.ipynb
              - programme/07_bills.ipynb
              - programme/08_record.ipynb
              - programme/09_record_files.ipynb
              - programme/10_states.ipynb
              - programme/11_achievement.ipynb
              - programme/12_relief.ipynb
              - programme/13_statements.ipynb
              - programme/14_settlement_report.ipynb
              - programme/15_settlement.ipynb
              - programme/16_terms.ipynb
              - programme/17_learning.ipynb
              - programme/18_learnt_report.ipynb
              - programme/19_spending.ipynb
              - programme/20_trials.ipynb
              - programme/21_choosing.ipynb
              - programme/22_problem.ipynb
              - programme/23_notices.ipynb
              - programme/24_plans.ipynb
              - programme/25_plan_report.ipynb
              - programme/26_memory.ipynb
              - programme/27_store.ipynb
              - programme/28_steps.ipynb
              - programme/29_status.ipynb
              - programme/30_hourly.ipynb
              - programme/31_live.ipynb
              - programme/32_hourly_terms.ipynb
              - programme/33_operating.ipynb
              - programme/34_starting.ipynb
              - programme/35_settling.ipynb
          - section: "cli"
            contents:
              - cli/01_commands.ipynb
              - cli/02_api.ipynb
