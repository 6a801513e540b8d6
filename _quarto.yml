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
      - text: "Learn the method"
        href: 01_data.ipynb
      - text: "Beat it"
        href: guide/benchmark.ipynb
      - text: "Use it"
        href: guide/assessing.ipynb
      - text: "Reference"
        href: guide/reference.ipynb
  page-navigation: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: "Overview"
        href: index.ipynb
      - section: "Learn the method"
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
          - guide/lab.ipynb
          - findings/differences.ipynb
      - section: "Beat it"
        contents:
          - guide/benchmark.ipynb
          - findings/controllers.ipynb
          - guide/tutorial.ipynb
          - guide/extending.ipynb
          - findings/houses.ipynb
          - findings/estimates.ipynb
      - section: "Use it"
        contents:
          - guide/assessing.ipynb
          - guide/your_data.ipynb
          - guide/operating_day.ipynb
          - findings/assessments.ipynb
          - findings/events.ipynb
      - section: "Reference"
        contents:
          - guide/reference.ipynb
          - guide/python.ipynb
          - guide/python_programme.ipynb
          - guide/python_parts.ipynb
          - guide/glossary.ipynb
          - findings/speed.ipynb
          - guide/development.ipynb
          - CHANGELOG.md
      - section: "The subpackages"
        contents:
          - section: "core"
            contents:
              - core/01_text.ipynb
              - core/02_errors.ipynb
              - core/03_notes.ipynb
              - core/04_validation.ipynb
              - core/05_settings.ipynb
              - core/06_settings_files.ipynb
              - core/07_arrays.ipynb
              - core/08_networks.ipynb
              - core/09_days.ipynb
              - core/10_theme.ipynb
              - core/11_folders.ipynb
              - core/12_table_files.ipynb
              - core/13_limits.ipynb
              - core/14_money.ipynb
              - core/15_roster.ipynb
              - core/16_meters.ipynb
              - core/17_offers.ipynb
              - core/18_plug_ins.ipynb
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
              - readers/19_joining.ipynb
              - readers/20_repairs.ipynb
              - readers/21_roster.ipynb
              - readers/22_meters.ipynb
              - readers/23_offers.ipynb
              - readers/24_limits.ipynb
          - section: "sources"
            contents:
              - sources/01_datasets.ipynb
              - sources/02_inputs.ipynb
              - sources/03_added_cars.ipynb
              - sources/04_splitting.ipynb
              - sources/05_made_up_transformers.ipynb
          - section: "estimates"
            contents:
              - estimates/01_profiles.ipynb
              - estimates/02_cooling.ipynb
              - estimates/03_linear.ipynb
              - estimates/04_baselines.ipynb
              - estimates/05_response.ipynb
              - estimates/06_outlook.ipynb
              - estimates/07_series.ipynb
              - estimates/08_stand_ins.ipynb
          - section: "homes"
            contents:
              - homes/01_models.ipynb
              - homes/02_thermostat.ipynb
              - homes/03_field.ipynb
              - homes/04_conditions.ipynb
              - homes/05_trials.ipynb
              - homes/06_streets.ipynb
          - section: "control"
            contents:
              - control/01_search.ipynb
              - control/02_tuned.ipynb
              - control/03_rotation.ipynb
              - control/04_references.ipynb
              - control/05_answers.ipynb
              - control/06_learned.ipynb
              - control/07_factored.ipynb
              - control/08_adaptive.ipynb
              - control/09_catalogue.ipynb
          - section: "study"
            contents:
              - study/01_contents.ipynb
              - study/02_formats.ipynb
              - study/03_storage.ipynb
              - study/04_new_files.ipynb
              - study/05_models.ipynb
              - study/06_figures.ipynb
              - study/07_report.ipynb
              - study/08_result.ipynb
              - study/09_running.ipynb
              - study/10_evaluation.ipynb
              - study/11_jobs.ipynb
              - study/12_pipeline.ipynb
              - study/13_comparison.ipynb
              - study/14_sweep_report.ipynb
              - study/15_sweeps.ipynb
              - study/16_paper_tables.ipynb
              - study/17_paper_figures.ipynb
              - study/18_reproduction.ipynb
          - section: "tasks"
            contents:
              - tasks/01_definitions.ipynb
              - tasks/02_environment.ipynb
              - tasks/03_ppo.ipynb
              - tasks/04_standings.ipynb
              - tasks/05_jobs.ipynb
              - tasks/06_scoring.ipynb
          - section: "programme"
            contents:
              - programme/01_offer_tables.ipynb
              - programme/02_held.ipynb
              - programme/03_intake.ipynb
              - programme/04_payments.ipynb
              - programme/05_measurements.ipynb
              - programme/06_bills.ipynb
              - programme/07_record.ipynb
              - programme/08_record_files.ipynb
              - programme/09_states.ipynb
              - programme/10_achievement.ipynb
              - programme/11_relief.ipynb
              - programme/12_statements.ipynb
              - programme/13_settlement_report.ipynb
              - programme/14_settlement.ipynb
              - programme/15_terms.ipynb
              - programme/16_learning.ipynb
              - programme/17_learnt_report.ipynb
              - programme/18_spending.ipynb
              - programme/19_trials.ipynb
              - programme/20_choosing.ipynb
              - programme/21_problem.ipynb
              - programme/22_notices.ipynb
              - programme/23_plans.ipynb
              - programme/24_plan_report.ipynb
              - programme/25_memory.ipynb
              - programme/26_store.ipynb
              - programme/27_steps.ipynb
              - programme/28_status.ipynb
              - programme/29_hourly.ipynb
              - programme/30_live.ipynb
              - programme/31_hourly_terms.ipynb
              - programme/32_operating.ipynb
              - programme/33_assuming.ipynb
              - programme/34_starting.ipynb
              - programme/35_settling.ipynb
          - section: "assessment"
            contents:
              - assessment/01_ageing.ipynb
              - assessment/02_loading.ipynb
              - assessment/03_rehearsal.ipynb
              - assessment/04_report.ipynb
              - assessment/05_assessing.ipynb
          - section: "cli"
            contents:
              - cli/01_options.ipynb
              - cli/02_commands.ipynb
              - cli/03_api.ipynb
