alter table search_runs add column ion_trap_tolerance double;
alter table search_runs add column ion_trap_offset double;

alter table matches add column has_ion_trap_tolerance boolean;
alter table matches alter column has_ion_trap_tolerance type boolean using false;
alter table matches alter column has_ion_trap_tolerance set default false;
alter table matches alter column has_ion_trap_tolerance set not null;
