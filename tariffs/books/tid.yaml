# Turlock Irrigation District: Schedules DG and EV, effective January 1, 2025, with their 2026 and 2027 prices.
format: 1
utility:
  code: tid
  name: Turlock Irrigation District
  timezone: America/Los_Angeles

# Parts that several versions share. They mean nothing until a schedule refers to them.
definitions:
  - &calendar
    season_follows: billing_month
    seasons:
      - {name: winter, months: [12, 1, 2, 3, 4, 5]}
      - {name: summer, months: [6, 7, 8, 9, 10, 11]}
    time_of_use:
      windows: [{period: on_peak, start: "12:00", end: "21:00", days: [mon, tue, wed, thu, fri]}]
      otherwise: off_peak
    holidays:
      - {name: New Year's Day, month: 1, day: 1}
      - {name: Washington's Birthday, month: 2, weekday: mon, nth: 3}
      - {name: Memorial Day, month: 5, weekday: mon, nth: -1}
      - {name: Independence Day, month: 7, day: 4}
      - {name: Labor Day, month: 9, weekday: mon, nth: 1}
      - {name: Veteran's Day, month: 11, day: 11}
      - {name: Thanksgiving Day, month: 11, weekday: thu, nth: 4}
      - {name: Christmas Day, month: 12, day: 25}
  - &shares [{period: on_peak, percent: 35}, {period: off_peak, percent: 65}]
  - &life_support {kind: kwh_discount, name: life_support, label: Life support, percent: 50, up_to_kwh: 500, shares: *shares}
  - &rseap
    kind: kwh_discount
    name: rseap
    label: RSEAP
    percent: {published: rseap_percent}
    up_to_kwh: {published: rseap_kwh}
    monthly_credit: {published: rseap_credit}
    shares: *shares
  - &rule_21 {when: program, program: life_support, text: The customer meets the criteria of Electric Service Rule 21.}
  - &three_phase {name: three_phase_connection_fee, label: Three-phase connection charge, when: on_request}

  - &dg
    <<: *calendar
    programs:
      - {<<: *life_support, clause: "Schedule DG, Special Condition 7"}
      - {<<: *rseap, clause: "Schedule DG, Special Condition 8"}
    minimum: {kind: discount_floor, clause: "Schedule DG, Minimum Charge"}
    netting:
      kind: monthly
      clause: Schedule DG, Special Condition 4
      priced_by: delivery_month
      credits:
        - {period: on_peak, price: {published: srmc_on_peak}}
        - {period: off_peak, price: {published: srmc_off_peak}}
    environmental_attributes: {clause: "Schedule DG, Special Condition 9", price: {published: environmental_attributes}}
    proration: {monthly_on_opening_and_closing: in_full, demand_basis_days: 30, schedule_change: last_day}
  - &ev
    <<: *calendar
    programs:
      - {<<: *life_support, clause: "Schedule EV, Special Condition 5"}
      - {<<: *rseap, clause: "Schedule EV, Special Condition 6"}
    minimum: {kind: discount_floor, clause: "Schedule EV, Minimum Charge"}
    proration: {monthly_on_opening_and_closing: in_full, schedule_change: last_day, join_opening_under_days: 10}

  - &customer {kind: monthly, label: Customer charge}
  - &demand {kind: demand, label: Demand, clause: "Schedule DG, Rates and Special Condition 5"}
  - &on_peak {kind: energy, label: "Energy, on-peak", period: on_peak}
  - &off_peak {kind: energy, label: "Energy, off-peak", period: off_peak}
  - &dg_rates Schedule DG, Rates
  - &ev_rates Schedule EV, Rates

schedules:
  - code: DG
    name: Domestic self-generation
    rules:
      customer_class: residential
      eligibility: [{rule: agreement-required, clause: "Schedule DG, Applicability"}]
      attestations:
        - text: >-
            The meter serves one dwelling, or noncommercial or farm uses on a residence's property with a connected
            load of 20 kW or less.
          clause: Schedule DG, Applicability
        - {when: agreement, text: The generator is privately owned., clause: "Schedule DG, Applicability"}
        - {<<: *rule_21, clause: "Schedule DG, Special Condition 7"}
      fees: [{<<: *three_phase, clause: "Schedule DG, Character of Service"}]
    versions:
      - first_day: 2025-01-01
        source: Schedule DG, effective January 1, 2025
        terms:
          <<: *dg
          charges:
            - {<<: *customer, price: 22.00, clause: *dg_rates}
            - {<<: *on_peak, season: winter, price: 0.1198, clause: *dg_rates}
            - {<<: *off_peak, season: winter, price: 0.0749, clause: *dg_rates}
            - {<<: *on_peak, season: summer, price: 0.1559, clause: *dg_rates}
            - {<<: *off_peak, season: summer, price: 0.1122, clause: *dg_rates}
            - {<<: *demand, season: winter, price: 2.55}
            - {<<: *demand, season: summer, price: 3.00}
      - first_day: 2026-01-01
        source: Schedule DG, effective January 1, 2026
        terms:
          <<: *dg
          charges:
            - {<<: *customer, price: 26.00, clause: *dg_rates}
            - {<<: *on_peak, season: winter, price: 0.0994, clause: *dg_rates}
            - {<<: *off_peak, season: winter, price: 0.0622, clause: *dg_rates}
            - {<<: *on_peak, season: summer, price: 0.1294, clause: *dg_rates}
            - {<<: *off_peak, season: summer, price: 0.0931, clause: *dg_rates}
            - {<<: *demand, season: winter, price: 3.40}
            - {<<: *demand, season: summer, price: 4.00}
      - first_day: 2027-01-01
        source: Schedule DG, effective January 1, 2027
        terms:
          <<: *dg
          charges:
            - {<<: *customer, price: 30.00, clause: *dg_rates}
            - {<<: *on_peak, season: winter, price: 0.0835, clause: *dg_rates}
            - {<<: *off_peak, season: winter, price: 0.0522, clause: *dg_rates}
            - {<<: *on_peak, season: summer, price: 0.1087, clause: *dg_rates}
            - {<<: *off_peak, season: summer, price: 0.0782, clause: *dg_rates}
            - {<<: *demand, season: winter, price: 4.25}
            - {<<: *demand, season: summer, price: 5.00}

  - code: EV
    name: Domestic electric vehicle
    rules:
      customer_class: residential
      eligibility: [{rule: vehicle-required, any_of: [battery, plug_in_hybrid], clause: "Schedule EV, Applicability"}]
      attestations:
        - text: Schedule DE applies to this home, and the vehicle is registered and is charged here.
          clause: Schedule EV, Applicability
        - {<<: *rule_21, clause: "Schedule EV, Special Condition 5"}
      fees: [{<<: *three_phase, clause: "Schedule EV, Character of Service"}]
    versions:
      - first_day: 2025-01-01
        source: Schedule EV, effective January 1, 2025
        terms:
          <<: *ev
          charges:
            - {<<: *customer, price: 22.00, clause: *ev_rates}
            - {<<: *on_peak, season: winter, price: 0.2128, clause: *ev_rates}
            - {<<: *off_peak, season: winter, price: 0.0957, clause: *ev_rates}
            - {<<: *on_peak, season: summer, price: 0.2310, clause: *ev_rates}
            - {<<: *off_peak, season: summer, price: 0.1039, clause: *ev_rates}
      - first_day: 2026-01-01
        source: Schedule EV, effective January 1, 2026
        terms:
          <<: *ev
          charges:
            - {<<: *customer, price: 26.00, clause: *ev_rates}
            - {<<: *on_peak, season: winter, price: 0.2195, clause: *ev_rates}
            - {<<: *off_peak, season: winter, price: 0.0987, clause: *ev_rates}
            - {<<: *on_peak, season: summer, price: 0.2383, clause: *ev_rates}
            - {<<: *off_peak, season: summer, price: 0.1072, clause: *ev_rates}
      - first_day: 2027-01-01
        source: Schedule EV, effective January 1, 2027
        terms:
          <<: *ev
          charges:
            - {<<: *customer, price: 30.00, clause: *ev_rates}
            - {<<: *on_peak, season: winter, price: 0.2263, clause: *ev_rates}
            - {<<: *off_peak, season: winter, price: 0.1018, clause: *ev_rates}
            - {<<: *on_peak, season: summer, price: 0.2457, clause: *ev_rates}
            - {<<: *off_peak, season: summer, price: 0.1105, clause: *ev_rates}
