from metering.tasks.imports import purge_files, resume_imports, scan_folder, work_on_import

__all__ = ["purge_files", "resume_imports", "scan_folder", "work_on_import"]
