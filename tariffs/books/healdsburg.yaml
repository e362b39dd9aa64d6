# City of Healdsburg: Electric Rate Schedules.
# The schedules bear no date; we read them as in force from 2026-01-01.
format: 1
utility:
  code: healdsburg
  name: City of Healdsburg Electric Department
  timezone: America/Los_Angeles

# Parts that several schedules share. They mean nothing until a schedule refers to them.
definitions:
  - &in_force {first_day: 2026-01-01, source: City of Healdsburg Electric Rate Schedules}
  - &metered
    season_follows: last_day
    seasons:
      - {name: summer, months: [5, 6, 7, 8, 9, 10]}
      - {name: winter, months: [11, 12, 1, 2, 3, 4]}
    demand_window: {minutes: 15, rolling: true}
    aggregation:
      clause: NEMA Rate Modifier
      credit_price: 0.0888
      fee: {published: labor_rate}
      fee_quantity: 0.5
      demand_both_ways: true
  - &nerc_holidays
    - {name: New Year's Day, month: 1, day: 1, if_sunday: monday}
    - {name: Memorial Day, month: 5, weekday: mon, nth: -1}
    - {name: Independence Day, month: 7, day: 4, if_sunday: monday}
    - {name: Labor Day, month: 9, weekday: mon, nth: 1}
    - {name: Thanksgiving, month: 11, weekday: thu, nth: 4}
    - {name: Christmas Day, month: 12, day: 25, if_sunday: monday}
  - &working_days [mon, tue, wed, thu, fri, sat]
  - &commercial_hours
    windows:
      - {period: peak, start: "14:30", end: "18:30", days: *working_days, seasons: [summer]}
      - {period: partial_peak, start: "08:30", end: "14:30", days: *working_days, seasons: [summer]}
      - {period: partial_peak, start: "18:30", end: "21:30", days: *working_days, seasons: [summer]}
      - {period: partial_peak, start: "08:30", end: "21:30", days: *working_days, seasons: [winter]}
    otherwise: off_peak

  - &low_income {kind: percent_off, name: low_income, label: Low income discount, percent: 25, of: [monthly, energy], lapses_after_months: 12}
  - &primary {kind: percent_off, name: primary_service, label: Primary service discount, percent: 3, of: [demand, energy]}
  - &green {kind: per_kwh, name: green, label: Green rate, price: 0.0257}
  - &net_metering {kind: money_balance, surplus_price: 0.0888}

  - &customer {kind: monthly, label: Customer charge}
  - &single {kind: monthly, label: "Customer charge, single-family", dwelling: single_family}
  - &multi {kind: monthly, label: "Customer charge, multi-family", dwelling: multi_family}
  - &energy {kind: energy, label: Energy}
  - &peak {kind: energy, label: "Energy, peak", period: peak}
  - &partial {kind: energy, label: "Energy, partial-peak", period: partial_peak}
  - &off_peak {kind: energy, label: "Energy, off-peak", period: off_peak}

  - &once_a_year {rule: rate-change-too-soon, months: 12, since: last_change, mutual_agreement_lifts: true}
  - &stay_a_year {rule: rate-change-too-soon, months: 12, since: joining}
  - &high_voltage {rule: voltage-too-low, program: primary_service, above_kv: 12}
  - &home {text: "This is an individually metered dwelling on single-phase service, and not a common space."}
  - &business {text: "This is a non-residential service, or a separately metered common area."}
  - &care {when: program, program: low_income, text: The customer has certified this year that they qualify for CARE.}
  - &one_site {when: program, program: primary_service, text: "Service is at one location, with demand over 500 kW, and meets the City's interconnection requirements."}
  - &adjacent {when: aggregation, text: "The customer owns or leases these properties, they are adjacent, and one has solar.", clause: NEMA Rate Modifier}
  - &tou_fee {name: tou_metering_fee, label: Time-of-use metering, when: joining}
  # Exactly three months over 60 kW is where the sheets point both ways, so the class stays.
  - &over_60 {periods: 12, needed: 4, above_kw: 60}
  - &under_60 {periods: 12, needed: 10, up_to_kw: 60}
  - &under_500 {periods: 12, needed: 12, up_to_kw: 500, end_program: primary_service}

schedules:
  - code: D-1
    name: Residential
    rules:
      customer_class: residential
      attestations:
        - {<<: *home, clause: "Schedule D-1, General Description"}
        - {<<: *care, clause: "Schedule D-1, Low Income Discount"}
        - *adjacent
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          charges:
            - {<<: *single, price: 17.07, clause: &d1 "Schedule D-1, Rates"}
            - {<<: *multi, price: 10.24, clause: *d1}
            - {<<: *energy, season: summer, tiers_per: day, tiers: [{price: 0.1702, up_to: 10.2}, {price: 0.3035}], clause: *d1}
            - {<<: *energy, season: winter, tiers_per: day, tiers: [{price: 0.1702, up_to: 10.8}, {price: 0.3035}], clause: *d1}
          programs:
            - {<<: *low_income, clause: "Schedule D-1, Low Income Discount"}
            - {<<: *green, clause: "Schedule D-1, Green Rate"}
          netting: {<<: *net_metering, clause: "Schedule D-1, Net-Metering"}

  - code: D-4
    name: Residential all electric
    rules:
      customer_class: residential
      attestations:
        - {<<: *home, clause: "Schedule D-4, General Description"}
        - {<<: *care, clause: "Schedule D-4, Low Income Discount"}
        - *adjacent
        - {text: Permanently installed electric heat is the primary source of heating., clause: "Schedule D-4, General Description"}
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          charges:
            - {<<: *single, price: 17.07, clause: &d4 "Schedule D-4, Rates"}
            - {<<: *multi, price: 10.24, clause: *d4}
            - {<<: *energy, season: summer, tiers_per: day, tiers: [{price: 0.1702, up_to: 12.0}, {price: 0.3035}], clause: *d4}
            - {<<: *energy, season: winter, tiers_per: day, tiers: [{price: 0.1702, up_to: 12.7}, {price: 0.3035}], clause: *d4}
          programs:
            - {<<: *low_income, clause: "Schedule D-4, Low Income Discount"}
            - {<<: *green, clause: "Schedule D-4, Green Rate"}
          netting: {<<: *net_metering, clause: "Schedule D-4, Net-Metering"}

  - code: E-7
    name: Residential time of use
    rules:
      customer_class: residential
      attestations:
        - {<<: *home, clause: "Schedule E-7, General Description"}
        - {<<: *care, clause: "Schedule E-7, Low Income Discount"}
        - *adjacent
      eligibility: [{<<: *once_a_year, clause: "Schedule E-7, General Description"}]
      fees: [{<<: *tou_fee, clause: "Schedule E-7, General Description"}]
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          time_of_use:
            windows: [{period: peak, start: "13:30", end: "19:30", days: *working_days}]
            otherwise: off_peak
          holidays: *nerc_holidays
          charges:
            - {<<: *single, price: 25.61, clause: &e7 "Schedule E-7, Rates"}
            - {<<: *multi, price: 15.37, clause: *e7}
            - {<<: *peak, season: summer, price: 0.3886, clause: *e7}
            - {<<: *off_peak, season: summer, price: 0.2045, clause: *e7}
            - {<<: *peak, season: winter, price: 0.3370, clause: *e7}
            - {<<: *off_peak, season: winter, price: 0.1872, clause: *e7}
          programs:
            - {<<: *low_income, clause: "Schedule E-7, Low Income Discount"}
            - {<<: *green, clause: "Schedule E-7, Green Rate"}
          netting: {<<: *net_metering, clause: "Schedule E-7, Net-Metering"}

  - code: C-1
    name: Small commercial
    rules:
      customer_class: commercial
      attestations:
        - {<<: *business, clause: "Schedule C-1, General Description"}
        - *adjacent
      eligibility: [{<<: *stay_a_year, mutual_agreement_lifts: true, clause: "Schedule C-1, General Description"}]
      demand_reviews: [{<<: *over_60, move_to: P-2, clause: "Schedules C-1 and P-2, General Description"}]
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          charges:
            - {<<: *customer, price: 54.49, clause: &c1 "Schedule C-1, Rates"}
            - {<<: *energy, season: summer, price: 0.2181, clause: *c1}
            - {<<: *energy, season: winter, price: 0.1718, clause: *c1}
          programs:
            - {<<: *green, clause: "Schedule C-1, Green Rate"}
          netting: {<<: *net_metering, clause: "Schedule C-1, Net-Metering"}

  - code: A-6
    name: Small commercial time of use
    rules:
      customer_class: commercial
      attestations:
        - {<<: *business, clause: "Schedule A-6, General Description"}
        - *adjacent
      eligibility: [{<<: *once_a_year, clause: "Schedule A-6, General Description"}]
      fees: [{<<: *tou_fee, clause: "Schedule A-6, General Description"}]
      demand_reviews: [{<<: *over_60, move_to: E-19, clause: "Schedules A-6 and E-19, General Description"}]
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          time_of_use: *commercial_hours
          holidays: *nerc_holidays
          charges:
            - {<<: *customer, price: 70.84, clause: &a6 "Schedule A-6, Rates"}
            - {<<: *peak, season: summer, price: 0.3209, clause: *a6}
            - {<<: *partial, season: summer, price: 0.2139, clause: *a6}
            - {<<: *off_peak, season: summer, price: 0.1528, clause: *a6}
            - {<<: *partial, season: winter, price: 0.2785, clause: *a6}
            - {<<: *off_peak, season: winter, price: 0.1652, clause: *a6}
          programs:
            - {<<: *green, clause: "Schedule A-6, Green Rate"}
          netting: {<<: *net_metering, clause: "Schedule A-6, Net-Metering"}

  - code: P-2
    name: Medium commercial demand
    rules:
      customer_class: commercial
      attestations:
        - {<<: *business, clause: "Schedule P-2, General Description"}
        - *adjacent
        - {<<: *one_site, clause: "Schedule P-2, Primary Service"}
      eligibility:
        - {<<: *once_a_year, clause: "Schedule P-2, General Description"}
        - {<<: *high_voltage, clause: "Schedule P-2, Primary Service"}
      demand_reviews:
        - {<<: *under_60, move_to: C-1, clause: "Schedule P-2, General Description"}
        - {<<: *under_500, clause: "Schedule P-2, Primary Service"}
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          charges:
            - {<<: *customer, price: 138.86, clause: &p2 "Schedule P-2, Rates"}
            - {<<: *energy, season: summer, price: 0.1503, clause: *p2}
            - {<<: *energy, season: winter, price: 0.1425, clause: *p2}
            - {kind: demand, label: Demand, season: summer, price: 16.10, clause: *p2}
            - {kind: demand, label: Demand, season: winter, price: 13.17, clause: *p2}
          programs:
            - {<<: *primary, clause: "Schedule P-2, Primary Service"}
            - {<<: *green, clause: "Schedule P-2, Green Rate"}
          netting: {<<: *net_metering, settlement: monthly, clause: "Schedule P-2, Net-Metering"}

  - code: E-19
    name: Large industrial time of use
    rules:
      customer_class: commercial
      attestations:
        - {<<: *business, clause: "Schedule E-19, General Description"}
        - *adjacent
        - {<<: *one_site, clause: "Schedule E-19, Primary Service"}
      eligibility:
        - {<<: *once_a_year, clause: "Schedule E-19, General Description"}
        - {<<: *high_voltage, clause: "Schedule E-19, Primary Service"}
      fees: [{<<: *tou_fee, clause: "Schedule E-19, General Description"}]
      demand_reviews:
        - {<<: *under_60, move_to: A-6, clause: "Schedule E-19, General Description"}
        - {<<: *under_500, clause: "Schedule E-19, Primary Service"}
    versions:
      - <<: *in_force
        terms:
          <<: *metered
          time_of_use: *commercial_hours
          holidays: *nerc_holidays
          charges:
            - {<<: *customer, price: 166.63, clause: &e19 "Schedule E-19, Rates"}
            - {<<: *peak, season: summer, price: 0.2333, clause: *e19}
            - {<<: *partial, season: summer, price: 0.1795, clause: *e19}
            - {<<: *off_peak, season: summer, price: 0.1496, clause: *e19}
            - {<<: *partial, season: winter, price: 0.1709, clause: *e19}
            - {<<: *off_peak, season: winter, price: 0.1425, clause: *e19}
            - {kind: demand, label: "Demand, peak", period: peak, season: summer, price: 20.12, clause: *e19}
            - {kind: demand, label: "Demand, partial-peak", period: partial_peak, season: summer, price: 10.06, clause: *e19}
            - {kind: demand, label: "Demand, partial-peak", period: partial_peak, season: winter, price: 13.17, clause: *e19}
          programs:
            - {<<: *primary, clause: "Schedule E-19, Primary Service"}
            - {<<: *green, clause: "Schedule E-19, Green Rate"}
          netting: {<<: *net_metering, settlement: monthly, clause: "Schedule E-19, Net-Metering"}

  - code: OL
    name: Outdoor lighting
    rules:
      eligibility: [{<<: *stay_a_year, clause: "Schedule OL, General Description"}]
      attestations:
        - {text: "The lights are City-approved LED fixtures, on City facilities that its crews can reach.", clause: "Schedule OL, General Description"}
    versions:
      - <<: *in_force
        terms:
          charges:
            - {kind: item, label: Cobra head, item: cobra_head, price: 9.29, clause: &ol "Schedule OL, Rates"}
            - {kind: item, label: Esplanade pendant, item: esplanade_pendant, price: 14.12, clause: *ol}
            - {kind: item, label: Nostalgic, item: nostalgic, price: 13.48, clause: *ol}
            - {kind: item, label: Residential post top, item: residential_post_top, price: 8.64, clause: *ol}

  - code: NM
    name: Non-metered services
    rules:
      may_bill_in_advance: true
      eligibility:
        - {<<: *stay_a_year, clause: "Schedule NM, General Description"}
        - {rule: connected-load-limit, item: connected_watts, up_to: 900, clause: "Schedule NM, General Description"}
      attestations:
        - {text: The customer is a public utility or a government agency., clause: "Schedule NM, General Description"}
      fees: [{name: metering_conversion_fee, label: Conversion to a metered service, when: leaving, clause: "Schedule NM, Rates"}]
    versions:
      - <<: *in_force
        terms:
          charges:
            - {<<: *customer, price: 21.80, clause: &nm "Schedule NM, Rates"}
            - {kind: item, label: Connected load, item: connected_watts, unit: W, watts_each: 1, price: 0.1423, clause: *nm}
