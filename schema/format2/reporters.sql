alter table samples add column batch text;

alter table run_channels add column replicate text;
alter table run_channels add column batch text;
alter table run_channels add column reporter text;

create table reporter_channels (
    run_id integer not null,
    channel text not null,
    plex text not null,
    mz double not null,
    tolerance double not null,
    ms_level smallint not null,
    is_empty boolean not null,
    is_corrected boolean not null,
    primary key (run_id, channel)
);

create table reporter_ions (
    spectrum_id bigint not null,
    channel text not null,
    run_id integer not null,
    raw_intensity real not null,
    corrected_intensity real
);
