# Truckee Donner Public Utility District: District Code Appendix G (Ordinance 2025-02) and Ordinance 2008-06.
# Appendix G bears no date; we read it as in force from 2026-01-01.
format: 1
utility:
  code: tdpud
  name: Truckee Donner Public Utility District
  timezone: America/Los_Angeles

# Parts that several schedules share. They mean nothing until a schedule refers to them.
definitions:
  - &in_force {first_day: 2026-01-01, source: Ordinance No. 2025-02}
  - &time_of_use
    windows:
      - {period: peak, start: "16:00", end: "21:00"}
      - {period: mid_peak, start: "11:00", end: "16:00"}
    otherwise: off_peak
  - &kwh_bank
    kind: kwh_bank
    clause: Appendix G, Net-Energy-Metering, Special Condition 2
    surplus_price: {published: non_firm_energy}
    true_up_months:
      - {first_day: 2008-07-04, month: 5, clause: "Ordinance 2008-06, Special Condition 1.A"}
      - {first_day: 2009-12-02, month: 3, clause: "Appendix G, Net-Energy-Metering, Special Condition 2(a)(i)"}
  - &monthly_netting
    kind: monthly
    clause: Appendix G, Net-Energy-Metering, Net Energy Credit
    credits: [{price: {published: non_firm_energy}}]

  - &one_location {rule: one-permanent-location, clause: "Appendix G, Residential Rates, Special Condition A"}
  - &residency {rule: residency-mismatch, clause: "Appendix G, Residential Rates, Definition A"}
  - &nem_capacity {rule: capacity-limit, up_to_kw: 1000, clause: "Appendix G, Net-Energy-Metering"}
  - &nem_technology {rule: technology-not-eligible, any_of: [solar, wind], clause: "Appendix G, Net-Energy-Metering"}
  - &back_to_general
    rule: rate-change-too-soon
    months: 12
    since: last_such_move
    to: [P10, P12, S10, S12]
    clause: Appendix G, Residential Time-Of-Use Rate, Special Condition B
  - &generator_rules
    - *one_location
    - *residency
    - {rule: agreement-required, clause: "Appendix G, Generator Rate, Applicability and Special Condition D"}
    - {rule: capacity-limit, below_kw: 50, clause: "Appendix G, Generator Rate, requirement 1(d)"}
  - &nem_rules
    - *one_location
    - *residency
    - {rule: agreement-required, clause: "Appendix G, Net-Energy-Metering, Special Condition 1"}
    - rule: nem-closed
      closed_from: 2026-01-01
      grace_signed_by: 2026-05-31
      grace_residency: permanent
      clause: Appendix G, Generator Rate, Applicability
    - {rule: no-return-to-nem, after: [P10G, P12G, S10G, S12G], clause: "Appendix G, Generator Rate, Special Condition C"}
    - *nem_capacity
    - *nem_technology

  - &dwelling
    text: This is a separately metered single-family dwelling, or a living unit of a multi-unit complex.
    clause: Appendix G, Residential Rates
  - &permanent
    text: The customer is a permanent resident here, as the District defines it.
    clause: District Code Title 5, Section 5.10.01.1
  - &owned
    when: agreement
    text: The customer owns and operates the generator, which is on the premises and offsets their own use.
    clause: Appendix G, Net-Energy-Metering
  - &on_premises
    text: The facility is on the customer's premises and runs in parallel with the District's system.
    clause: Appendix G, Generator Rate, requirement 1
  - &public_charger
    text: The chargers are open to the general public, and have a time-of-use meter of their own.
    clause: Appendix G, Non-Residential Electric Vehicle Charging

  - &p {customer_class: residential, residency: permanent, attestations: [*dwelling, *permanent]}
  - &s {customer_class: residential, residency: non_permanent, attestations: [*dwelling]}
  - &general {nets: false, eligibility: [*one_location, *residency]}
  - &timed {eligibility: [*one_location, *residency, *back_to_general]}
  - &pg {<<: *p, eligibility: *generator_rules, attestations: [*dwelling, *permanent, *on_premises]}
  - &sg {<<: *s, eligibility: *generator_rules, attestations: [*dwelling, *on_premises]}

  - &classes {periods: 3, needed: 3, clause: "Appendix G, Non-Residential General Rate, service definitions"}
  - &new {periods: 3, new_service: true, clause: "Appendix G, Non-Residential General Rate, Special Condition D"}
  - &is_small {<<: *classes, below_kw: 50}
  - &is_medium {<<: *classes, at_least_kw: 50, below_kw: 200}
  - &is_large {<<: *classes, at_least_kw: 200}
  - &starts_small {<<: *new, needed: 3, below_kw: 50}
  - &starts_medium {<<: *new, needed: 3, at_least_kw: 50, below_kw: 200}
  - &starts_large {<<: *new, needed: 3, at_least_kw: 200}
  - &commercial {customer_class: commercial, eligibility: [*nem_capacity, *nem_technology], attestations: [*owned]}
  - &small
    <<: *commercial
    demand_reviews:
      - {<<: *starts_medium, move_to: "20"}
      - {<<: *starts_large, move_to: "25"}
      - {<<: *is_medium, move_to: "20"}
      - {<<: *is_large, move_to: "25"}
  - &medium
    <<: *commercial
    demand_reviews:
      - {<<: *starts_small, move_to: "15"}
      - {<<: *starts_large, move_to: "25"}
      - {<<: *is_small, move_to: "15"}
      - {<<: *is_large, move_to: "25"}
  - &large
    <<: *commercial
    demand_reviews:
      - {<<: *starts_small, move_to: "15"}
      - {<<: *starts_medium, move_to: "20"}
      - {<<: *is_small, move_to: "15"}
      - {<<: *is_medium, move_to: "20"}
  - &charging
    customer_class: commercial
    attestations: [*public_charger]
    eligibility: [{rule: no-self-generation, clause: "Appendix G, Non-Residential Electric Vehicle Charging"}]

  - &customer {kind: monthly, label: Customer charge}
  - &energy {kind: energy, label: Energy}
  - &demand {kind: demand, label: Demand}
  - &peak {kind: energy, label: "Energy, peak", period: peak}
  - &mid {kind: energy, label: "Energy, mid-peak", period: mid_peak}
  - &low {kind: energy, label: "Energy, off-peak", period: off_peak}
  - &received {kind: export, clause: "Appendix G, Generator Rate, Energy Received Credit"}
  - &received_peak {<<: *received, label: "Energy received, peak", period: peak, price: 0.3027}
  - &received_mid {<<: *received, label: "Energy received, mid-peak", period: mid_peak, price: 0.0848}
  - &received_low {<<: *received, label: "Energy received, off-peak", period: off_peak, price: 0.0848}
  - &separate {kind: separate_channels, clause: "Appendix G, Generator Rate, Definitions C and D"}
  - &ev_energy "Appendix G, Non-Residential Electric Vehicle Charging, Energy Delivered Charge"
  - &ev_peak {<<: *peak, price: 0.2648, clause: *ev_energy}
  - &ev_mid {<<: *mid, price: 0.1483, clause: *ev_energy}
  - &ev_low {<<: *low, price: 0.1483, clause: *ev_energy}

schedules:
  - code: P10
    name: Residential, permanent
    rules: {<<: [*p, *general], residency_twin: S10}
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 32.62, clause: &p10 "Appendix G, Residential Rates, Permanent Residents"}
            - {<<: *energy, price: 0.1976, clause: *p10}
          netting: *kwh_bank
  - code: S10
    name: Residential, non-permanent
    rules: {<<: [*s, *general], residency_twin: P10}
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 32.62, clause: &s10 "Appendix G, Residential Rates, Non-Permanent Residents"}
            - {<<: *energy, price: 0.2247, clause: *s10}
          netting: *kwh_bank
  - {code: P12, name: "Residential, permanent", priced_as: P10, rules: {<<: [*p, *general], residency_twin: S12}}
  - {code: S12, name: "Residential, non-permanent", priced_as: S10, rules: {<<: [*s, *general], residency_twin: P12}}
  - code: P10N
    name: Residential net metering, permanent
    priced_as: P10
    rules: {<<: *p, residency_twin: S10N, eligibility: *nem_rules, attestations: [*dwelling, *permanent, *owned]}
  - code: S10N
    name: Residential net metering, non-permanent
    priced_as: S10
    rules: {<<: *s, residency_twin: P10N, eligibility: *nem_rules, attestations: [*dwelling, *owned]}

  - code: P10T
    name: Residential time-of-use, permanent
    rules: {<<: [*p, *timed], residency_twin: S10T}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 32.62, clause: &p10t "Appendix G, Residential Time-Of-Use Rate, Permanent Residents"}
            - {<<: *peak, price: 0.3093, clause: *p10t}
            - {<<: *mid, price: 0.1567, clause: *p10t}
            - {<<: *low, price: 0.1567, clause: *p10t}
  - code: S10T
    name: Residential time-of-use, non-permanent
    rules: {<<: [*s, *timed], residency_twin: P10T}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 32.62, clause: &s10t "Appendix G, Residential Time-Of-Use Rate, Non-Permanent Residents"}
            - {<<: *peak, price: 0.3517, clause: *s10t}
            - {<<: *mid, price: 0.1782, clause: *s10t}
            - {<<: *low, price: 0.1782, clause: *s10t}
  - {code: P12T, name: "Residential time-of-use, permanent", priced_as: P10T, rules: {<<: [*p, *timed], residency_twin: S12T}}
  - {code: S12T, name: "Residential time-of-use, non-permanent", priced_as: S10T, rules: {<<: [*s, *timed], residency_twin: P12T}}

  - code: P10G
    name: Residential generator, permanent
    rules: {<<: *pg, residency_twin: S10G}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 54.11, clause: &p10g "Appendix G, Generator Rate, Permanent Residents"}
            - {<<: *peak, price: 0.2598, clause: *p10g}
            - {<<: *mid, price: 0.1514, clause: *p10g}
            - {<<: *low, price: 0.1514, clause: *p10g}
            - *received_peak
            - *received_mid
            - *received_low
          netting: *separate
  - code: S10G
    name: Residential generator, non-permanent
    rules: {<<: *sg, residency_twin: P10G}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 54.11, clause: &s10g "Appendix G, Generator Rate, Non-Permanent Residents"}
            - {<<: *peak, price: 0.2954, clause: *s10g}
            - {<<: *mid, price: 0.1722, clause: *s10g}
            - {<<: *low, price: 0.1722, clause: *s10g}
            - *received_peak
            - *received_mid
            - *received_low
          netting: *separate
  - {code: P12G, name: "Residential generator, permanent", priced_as: P10G, rules: {<<: *pg, residency_twin: S12G}}
  - {code: S12G, name: "Residential generator, non-permanent", priced_as: S10G, rules: {<<: *sg, residency_twin: P12G}}

  - code: "15"
    name: Small commercial
    rules: *small
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 43.12, clause: &c15 "Appendix G, Non-Residential General Rate, Small Commercial"}
            - {<<: *energy, price: 0.2458, clause: *c15}
          netting: *kwh_bank
  - {code: E, name: Small commercial, priced_as: "15", rules: *small}
  - {code: 15X, name: Small commercial, priced_as: "15", rules: *small}
  - {code: "16", name: Small commercial, priced_as: "15", rules: *small}
  - {code: G16, name: Small commercial, priced_as: "15", rules: *small}
  - {code: "17", name: Small commercial, priced_as: "15", rules: *small}
  - code: "20"
    name: Medium commercial
    rules: *medium
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 355.94, clause: &c20 "Appendix G, Non-Residential General Rate, Medium Commercial"}
            - {<<: *energy, price: 0.1643, clause: *c20}
            - {<<: *demand, price: 19.48, clause: *c20}
          netting: *monthly_netting
  - {code: "21", name: Medium commercial, priced_as: "20", rules: *medium}
  - {code: "23", name: Medium commercial, priced_as: "20", rules: *medium}
  - code: "25"
    name: Large commercial
    rules: *large
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 1561.30, clause: &c25 "Appendix G, Non-Residential General Rate, Large Commercial"}
            - {<<: *energy, price: 0.1751, clause: *c25}
            - {<<: *demand, price: 18.79, clause: *c25}
          netting: *monthly_netting
  - {code: "26", name: Large commercial, priced_as: "25", rules: *large}
  - {code: "27", name: Large commercial, priced_as: "25", rules: *large}

  - code: EV1
    name: Small EV charging
    rules:
      <<: *charging
      demand_reviews:
        - {<<: *starts_medium, move_to: EV2}
        - {<<: *starts_large, move_to: EV3}
        - {<<: *is_medium, move_to: EV2}
        - {<<: *is_large, move_to: EV3}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 43.13, clause: "Appendix G, Small EV Charging"}
            - *ev_peak
            - *ev_mid
            - *ev_low
  - code: EV2
    name: Medium EV charging
    rules:
      <<: *charging
      demand_reviews:
        - {<<: *starts_small, move_to: EV1}
        - {<<: *starts_large, move_to: EV3}
        - {<<: *is_small, move_to: EV1}
        - {<<: *is_large, move_to: EV3}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 355.94, clause: &ev2 "Appendix G, Medium EV Charging"}
            - *ev_peak
            - *ev_mid
            - *ev_low
            - {<<: *demand, price: 21.73, clause: *ev2}
  - code: EV3
    name: Large EV charging
    rules:
      <<: *charging
      demand_reviews:
        - {<<: *starts_small, move_to: EV1}
        - {<<: *starts_medium, move_to: EV2}
        - {<<: *is_small, move_to: EV1}
        - {<<: *is_medium, move_to: EV2}
    versions:
      - <<: *in_force
        terms:
          time_of_use: *time_of_use
          charges:
            - {<<: *customer, price: 1561.30, clause: &ev3 "Appendix G, Large EV Charging"}
            - *ev_peak
            - *ev_mid
            - *ev_low
            - {<<: *demand, price: 21.73, clause: *ev3}

  - code: "13"
    name: Temporary power
    rules:
      temporary: true
      attestations:
        - text: This is new construction, and the meter is not in its final location.
          clause: &temporary Appendix G, Temporary Power
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 28.65, clause: *temporary}
            - {<<: *energy, price: 0.2324, clause: *temporary}
  - code: "01"
    name: Security lights
    rules:
      eligibility: [{rule: no-new-lights, clause: &lights "Appendix G, Security Lights"}]
    versions:
      - <<: *in_force
        terms:
          charges:
            - {kind: item, label: Security light, item: security_light, price: 22.04, clause: *lights}
