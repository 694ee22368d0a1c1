alter table matches add column rank smallint;
alter table matches alter column rank type smallint using 1;
alter table matches alter column rank set default 1;
alter table matches alter column rank set not null;
