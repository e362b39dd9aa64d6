"""Who may take a rate: one set of rules behind the admin, the API, imports and the bill run.

These work on frozen facts and import no Django:

- `standing.first_breach`: is the service ineligible on some day of a period? The bill run holds it if so.
- `taking.objections`: what forbids each rate, program and aggregation, on the day that the service takes it.
- `judging.judge`: given a customer's services before and after a change, what is refused and what will be held.
- `options.rate_options` and `options.program_options`: every choice on a day, and what stands against it.

With the database: `selectors` gives those options for a stored service, `guard.guarded` wraps any write in the locks
and the rules, and `services` has the usual writes ready made. A refusal is `breaches.NotEligible`.
"""
