create table features (
    feature_id bigint not null,
    run_id integer not null,
    mz double not null,
    charge smallint not null,
    retention_time real not null,
    start_time real not null,
    end_time real not null,
    width real not null,
    intensity real not null,
    faims_voltage real,
    ion_mobility real,
    profile smallint[] not null
);

alter table spectra add column precursor_purity real;
alter table spectra add column faims_voltage real;
alter table spectra add column ion_mobility real;
