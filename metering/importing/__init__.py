"""Checking meter data and storing it. Every way in (a command, an upload, the watched folder, the API, a clerk's keys)
goes through `loader.Loader`, so each gets the same checks and none overwrites anything.

    files.import_files      files on a disk, in this process
    posting.store_usage     intervals and reads given as values
    uploads, jobs, folder   files kept in the database, and the tasks that preview and load them
    retries                 what was set aside
    withdrawing             taking out data that should never have been loaded
"""
